/** Every run makes the same random choices. Set POSTERN_SEED for others, and POSTERN_LONG=1 for many more. */
export const SEED = Number(process.env.POSTERN_SEED ?? 7406);
export const IS_LONG = process.env.POSTERN_LONG === '1';

/** Numbers from 0 up to 1, by the Park-Miller generator. */
export function seededRandom(stream = 0) {
  let state = ((Math.abs(SEED) * 7919 + stream * 104_729) % 2_147_483_646) + 1;
  const next = () => {
    state = (state * 48_271) % 2_147_483_647;
    return state / 2_147_483_647;
  };
  next();
  return Object.assign(next, { pick: (items) => items[Math.floor(next() * items.length)] });
}

export type StoreKind = 'keychain' | 'file';

/** New values by entry name; undefined removes the entry. */
export type Changes = Map<string, string | undefined>;

/** Where a home's secrets rest. Every method throws `store_unavailable` sooner than guess. */
export interface SecretStore {
  /** Makes the store hold exactly these entries. */
  create(entries: Map<string, string>): Promise<void>;
  load(): Promise<Map<string, string>>;
  write(changes: Changes): Promise<void>;
  erase(): Promise<void>;
}

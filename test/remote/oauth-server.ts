import { createHash, randomUUID } from 'node:crypto';
import { sendJson, serve } from './http-server.ts';
import { sdkV2Handler } from './sdk-servers.ts';

/**
 * An SDK server behind a strict authorization server: it checks PKCE and the resource, and each refresh token works
 * once. The tool `big` needs the scope `write`.
 */
export async function oauthServer(metadata = {}, address = undefined) {
  const mcp = sdkV2Handler();
  const [codes, access, refresh] = [new Map(), new Map(), new Map()];
  const state = {
    account: 'first',
    expiresIn: 3600,
    issued: [],
    revoked: [],
    beforeToken: async () => {},
    outage: false,
  };

  function issue(response, grant) {
    const [access_token, refresh_token] = [`access-${randomUUID()}`, `refresh-${randomUUID()}`];
    access.set(access_token, grant);
    refresh.set(refresh_token, grant);
    state.issued.push(access_token, refresh_token);
    sendJson(response, { access_token, refresh_token, token_type: 'Bearer', expires_in: state.expiresIn });
  }

  function spend(grants, key) {
    const grant = grants.get(key);
    grants.delete(key);
    return grant;
  }

  const routes = {
    '/.well-known/oauth-authorization-server': (response) =>
      sendJson(response, {
        issuer: authority.origin,
        authorization_endpoint: `${authority.origin}/authorize`,
        token_endpoint: `${authority.origin}/token`,
        registration_endpoint: `${authority.origin}/register`,
        revocation_endpoint: `${authority.origin}/revoke`,
        response_types_supported: ['code'],
        code_challenge_methods_supported: ['S256'],
        ...metadata,
      }),
    '/register': (response, _form, { body }) => sendJson(response, { ...body, client_id: randomUUID() }, 201),
    '/authorize'(response, form) {
      const code = randomUUID();
      codes.set(code, {
        account: state.account,
        scope: form.get('scope') ?? '',
        challenge: form.get('code_challenge'),
      });
      const query = new URLSearchParams({ code, state: form.get('state') });
      response.writeHead(302, { location: `${form.get('redirect_uri')}?${query}` }).end();
    },
    async '/token'(response, form, { headers }) {
      await state.beforeToken();
      if (state.outage) return response.writeHead(503).end('down for repairs');
      const proof = createHash('sha256')
        .update(form.get('code_verifier') ?? '')
        .digest('base64url');
      const isMachine = headers.authorization === `Basic ${btoa('machine:machine-secret')}`;
      const grant = {
        authorization_code: () => codes.get(form.get('code'))?.challenge === proof && spend(codes, form.get('code')),
        refresh_token: () => spend(refresh, form.get('refresh_token')),
        client_credentials: () => isMachine && { account: 'machine', scope: form.get('scope') ?? '' },
      }[form.get('grant_type')]();
      if (grant && form.get('resource') === resource.url) issue(response, grant);
      else sendJson(response, { error: 'invalid_grant' }, 400);
    },
    '/revoke'(response, form) {
      state.revoked.push(form.get('token'));
      response.end();
    },
  };
  const authority = await serve((request, response, seen) => {
    const { pathname, search } = new URL(request.url, authority.origin);
    const route = routes[pathname] ?? (() => response.writeHead(404).end());
    return route(response, new URLSearchParams(search || seen.text), seen);
  });

  function guard(request, response, seen) {
    if (request.url === '/about')
      return sendJson(response, { resource: resource.url, authorization_servers: [authority.origin] });
    const challenge = (status, fields) =>
      response
        .writeHead(status, { 'www-authenticate': `Bearer ${fields}, resource_metadata="${resource.origin}/about"` })
        .end();
    const grant = access.get(request.headers.authorization?.slice('Bearer '.length));
    if (!grant) return challenge(401, 'scope="read"');
    const lacksScope = seen.body?.params?.name === 'big' && !grant.scope.split(' ').includes('write');
    if (lacksScope) return challenge(403, 'error="insufficient_scope", scope="write"');
    seen.account = grant.account;
    return mcp.handle(request, response, seen);
  }
  const resource = await serve(guard, undefined, address);

  return {
    ...resource,
    authority,
    state,
    grantsOf: (type) => authority.requests.filter(({ text }) => new URLSearchParams(text).get('grant_type') === type),
    expireAccessTokens: () => access.clear(),
    expireRefreshTokens: () => refresh.clear(),
  };
}

/** Gives the home a browser that notes each address in `visited`, and goes there. */
export function giveBrowser(home) {
  const script = `require('fs').appendFileSync('${home.user}/visited', process.argv[2]); fetch(process.argv[2]);`;
  home.env.BROWSER = home.write('browser', `#!${process.execPath}\n${script}`, { mode: 0o755 });
}

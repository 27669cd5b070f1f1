// Configs as people really have them. Their hosts do not exist, so no test may start these servers.

export const NOTEPAD = `\ufeff${[
  '{',
  '  // pasted from a README',
  '  "mcpServers": {',
  '    "memory": { "command": "mcp-server-memory", "disabled": false, "autoApprove": [], },',
  '    "Team Wiki": { "url": "https://wiki.example/sse" },',
  '    "old": { "command": "old-server", "disabled": true },',
  '  },',
  '}',
].join('\r\n')}\r\n`;

export const VSCODE = `{
  "inputs": [{ "type": "promptString", "id": "tracker-token", "password": true }],
  "servers": {
    "files": { "type": "stdio", "command": "mcp-server-filesystem", "args": ["\${workspaceFolder}"] },
    "tracker": { "type": "http", "url": "https://tracker.example/mcp", "headers": { "Authorization": "Bearer \${input:tracker-token}" } },
    "db": { "command": "db-server", "env": { "DB_URL": "\${env:DB_URL}", "PORT": 5432 } }
  }
}
`;

export const CODEX = `model = "some-model"

[mcp_servers.files]
command = "mcp-server-filesystem"
args = ["/srv/docs"]
enabled_tools = ["read_text_file", "list_directory"]

[mcp_servers.files.env]
DOCS_TOKEN = "example-token-0001"

[mcp_servers.tracker]
url = "https://tracker.example/mcp"
bearer_token_env_var = "TRACKER_TOKEN"
`;

export const POST = `{
  "servers": {
    "personal": {
      "credentials": { "host": "imap.example", "port": 993, "username": "me@example.com", "password": "example-password" },
      "idle": true,
      "idleMailbox": "INBOX",
      "command": "python3 process-email.py"
    },
    "work": {}
  }
}
`;

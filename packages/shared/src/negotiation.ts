/** The MCP extension by which a client says how it wants results to look. Its `features` are the tags. */
export const NEGOTIATION = 'io.modelcontextprotocol/content-negotiation';

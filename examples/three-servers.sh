#!/bin/sh
# Uses the official filesystem, memory and everything servers through one daemon, in a home of its own.
set -eu
work=$(mktemp -d)
export POSTERN_HOME="$work/home" POSTERN_SECRETS=file
trap 'posternd stop; rm -rf "$work"' EXIT
mkdir "$work/home" "$work/docs"
echo '{ "listen": { "tcp": false, "http": false, "bonjour": false } }' > "$work/home/config.json"

postern add files -- npx -y @modelcontextprotocol/server-filesystem "$work/docs"
postern add memory --env MEMORY_FILE_PATH="$work/memory.jsonl" -- npx -y @modelcontextprotocol/server-memory
postern add everything -- npx -y @modelcontextprotocol/server-everything

postern call everything.get-sum a=20 b=22 > "$work/sum.txt"
postern call files.write_file path="$work/docs/sum.txt" content@="$work/sum.txt" > /dev/null
note=$(postern call files.read_text_file path="$work/docs/sum.txt")

postern call memory.create_entities 'entities={"name":"sums","entityType":"topic","observations":[]}' > /dev/null
postern call memory.add_observations "observations={\"entityName\":\"sums\",\"contents\":[\"$note\"]}" > /dev/null
postern call memory.search_nodes query=42
echo
postern servers

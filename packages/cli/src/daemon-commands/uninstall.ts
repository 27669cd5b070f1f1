import { existsSync } from 'node:fs';
import { shortPath } from '../output/paths.ts';
import { ownService } from '../service/own-service.ts';
import { checkOwner } from '../service/owner.ts';
import type { Command } from '../shell/command.ts';

export const command: Command = {
  details: 'The config, secrets and keys stay, and postern still starts the daemon on demand.',
  async run(context) {
    const service = ownService();
    const { manager, name, file } = service;
    await checkOwner(context);
    context.close();
    const removed = existsSync(file);
    if (removed) service.disable();
    context.print(
      { manager, name, file, removed },
      removed ? `Removed ${shortPath(file)}.` : 'No service is installed.',
    );
  },
};

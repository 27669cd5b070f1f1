// `import.meta.url` for CommonJS bundles.
export const moduleUrl = {
  get href() {
    return process.getBuiltinModule('node:url').pathToFileURL(__filename).href;
  },
};

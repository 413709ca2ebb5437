// The source loads a heavy library with `require('name')` from `createRequire`, when a rule first needs it. A bundler
// does not follow that. This plugin gives each such library a file of its own, which is read at that same moment.
const REQUIRED = /(?:(?<![\w.])require|createRequire\(import\.meta\.url\))\('([@\w][^']*)'\)/g;
const PLACEHOLDER = /__lazyLibrary\("([^"]+)"\)/g;

export function lazyLibraries(isOutside) {
  const chunks = new Map();
  return {
    name: 'lazy libraries',
    transform: {
      filter: { id: { exclude: /node_modules/ }, code: 'createRequire' },
      handler(code) {
        return code.replace(REQUIRED, (call, id) => {
          if (isOutside(id)) return call;
          const name = id.replace(/^@|\.js$/g, '').replace(/\W/g, '-');
          if (!chunks.has(id)) chunks.set(id, this.emitFile({ type: 'chunk', id, name, preserveSignature: 'strict' }));
          return `__lazyLibrary("${id}")`;
        });
      },
    },
    renderChunk(code) {
      return code.replace(PLACEHOLDER, (_, id) => `require("./${this.getFileName(chunks.get(id))}")`);
    },
  };
}

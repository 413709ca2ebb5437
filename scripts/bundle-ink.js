// ink and its layout engine await as they load, which CommonJS cannot. So they are joined into an ES module of their own.
import { build } from 'rolldown';

export async function bundleInk(file, isOutside) {
  const { output } = await build({
    input: 'ink',
    platform: 'node',
    external: isOutside,
    // As tui/main.ts sets it. This leaves out React's development build.
    transform: { define: { 'process.env.NODE_ENV': '"production"' } },
    plugins: [
      {
        // With DEV=true in the environment, ink would look for React's debugger, and for its own package.json.
        name: 'no devtools',
        transform: {
          filter: { id: /node_modules[\\/]ink[\\/]/ },
          handler: (code) => code.replaceAll('isDev()', 'false'),
        },
      },
    ],
    output: { file, format: 'esm', comments: false },
  });
  return output;
}

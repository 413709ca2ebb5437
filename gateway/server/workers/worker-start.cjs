// A worker's first file. Node reports to the primary before any ES module can run, and would print a stack trace if
// the primary has died by then. So this one is CommonJS, and stays outside the bundle's modules.
require('node:cluster').worker.on('error', () => process.exit(1));
void import('./worker-main.js');

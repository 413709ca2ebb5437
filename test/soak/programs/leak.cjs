// Loaded into the gateways by --sabotage. The leak is capped, whatever the length of the run.
const { openSync } = require('node:fs');

const kept = [];
setInterval(() => kept.length < 200 && kept.push([Buffer.alloc(2 ** 20, 1), openSync(__filename)]), 400).unref();

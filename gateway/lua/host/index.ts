// The functions that the modules in lib/ call to reach the gateway.
import type { Host } from '../scope.ts';
import { codecFunctions } from './codecs.ts';
import { httpFunctions } from './http.ts';
import { jsonFunctions } from './json.ts';
import { processFunctions } from './process.ts';
import { regexFunctions } from './regex.ts';
import { requestFunctions } from './request.ts';
import { responseFunctions } from './response.ts';
import { ruleFunctions } from './rules.ts';
import { sharedFunctions } from './shared.ts';
import { variableFunctions } from './variables.ts';

export const hostFunctions: Host = {
  ...codecFunctions,
  ...httpFunctions,
  ...jsonFunctions,
  ...processFunctions,
  ...regexFunctions,
  ...requestFunctions,
  ...responseFunctions,
  ...ruleFunctions,
  ...sharedFunctions,
  ...variableFunctions,
};

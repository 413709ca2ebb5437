// The work that plugins give to threads. It has a list of its own, so that a thread need not load every plugin.
import { claimsTask } from './authentication/openid-connect/claims.ts';
import { contentTask, parametersTask } from './traffic/oas-validator/tasks.ts';
import { bodyTask, headersTask } from './traffic/validation/request-checks.ts';
import { substitutionTask } from './transform/response-rewrite/substitutions.ts';

export const pluginTasks = [headersTask, bodyTask, parametersTask, contentTask, claimsTask, substitutionTask];

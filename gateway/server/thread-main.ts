// A thread's first file.

import { readingTask } from '../bodies/read-source.ts';
import { claimsTask } from '../plugins/authentication/openid-connect/claims.ts';
import { contentTask, parametersTask } from '../plugins/traffic/oas-validator/tasks.ts';
import { bodyTask, headersTask } from '../plugins/traffic/validation/request-checks.ts';
import { substitutionTask } from '../plugins/transform/response-rewrite/substitutions.ts';
import { serveTasks } from '../base/threads/serve-tasks.ts';

serveTasks([readingTask, headersTask, bodyTask, parametersTask, contentTask, claimsTask, substitutionTask]);

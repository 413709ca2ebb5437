// A thread's first file.

import { serveTasks } from '../base/threads/serve-tasks.ts';
import { readingTask } from '../bodies/read-source.ts';
import { claimsTask } from '../plugins/authentication/openid-connect/claims.ts';
import { contentTask, parametersTask } from '../plugins/traffic/oas-validator/tasks.ts';
import { bodyTask, headersTask } from '../plugins/traffic/validation/request-checks.ts';
import { substitutionTask } from '../plugins/transform/response-rewrite/substitutions.ts';
import { setPatternCaller } from '../routing/pattern-time.ts';

// A job's patterns count towards its own limit, and not the event loop's.
setPatternCaller({ timeLeftMs: () => Number.POSITIVE_INFINITY });
serveTasks([readingTask, headersTask, bodyTask, parametersTask, contentTask, claimsTask, substitutionTask]);

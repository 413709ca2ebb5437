// A thread's first file.

import { yamlToJsonTask } from '../admin/configs/yaml-task.ts';
import { serveTasks } from '../base/threads/serve-tasks.ts';
import { readingTask } from '../bodies/read-source.ts';
import { pluginTasks } from '../plugins/tasks.ts';
import { setPatternCaller } from '../routing/pattern-time.ts';

// A job's patterns count towards its own limit, and not the event loop's.
setPatternCaller({ timeLeftMs: () => Number.POSITIVE_INFINITY });
serveTasks([readingTask, yamlToJsonTask, ...pluginTasks]);

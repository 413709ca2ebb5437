// The first file of the thread that parses a large rules file.
import { serveTasks } from '../base/threads/serve-tasks.ts';
import { noteTask, readTask } from './rules-file-reading.ts';

serveTasks([readTask, noteTask]);

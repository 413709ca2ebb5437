/** The path of each file that a flag has read, by its content, so that a printed command can name it instead. */
export const readFiles = new Map<string, string>();

/** CGI-style servers, and `$http_…`, cannot tell `X_Role` from `X-Role`: both have this one name. */
export const cgiName = (header: string): string => header.toLowerCase().replaceAll('_', '-');

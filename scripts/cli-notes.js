// What the command reference says beyond the commands' own help.

export const OBJECT_NOTES = [
  "`describe` shows the object, what it uses and what uses it, and its plugins in the order that they run. For a certificate, it shows when that expires. It adds its nodes' health, its traffic over the last ten seconds and the last hour, its recent failures, and what `gw doctor` finds about it, about the objects that it uses, and about the requests that fail because of it. An APISIX has no health, traffic, failures or findings to give, and there the plugins are ordered by priority alone. With `-o json`, `unavailable` names the parts that are missing, and why.",
  "`list --watch` draws the table again each second. Routes, services, upstreams, consumers and groups also get their requests a second, their shares of 4xx and 5xx and their p95 over the last ten seconds, and the first three their nodes' health. If not all rows fit, those that fail come first, and then those with traffic. In a pipe, or with `-o json`, it prints one line for each object, and then one for each that is `added`, `changed` or `removed`. An APISIX is asked every two seconds, and has no live columns.",
  '`create` without an id picks one more than the highest number in use, for a route, service, upstream, stream route, global rule, certificate or proto. If somebody else takes that number first, it picks again. An APISIX cannot make a write depend on the id being free, so there, and with `--curl`, the server picks an id of 20 digits, and a global rule needs an id from you.',
  '`enable` and `disable` check every id first. On gw they then change all the objects in one revision, which one `gw undo` reverts. On an APISIX they change one object at a time.',
];

/** By the command's words. */
export const COMMAND_NOTES = {
  'gw stop': [
    "It finds the gateways that `gw serve` started under your `GW_HOME` with an Admin port, and needs no admin key. It checks by the process's start time that the process id is still that gateway's, sends it SIGTERM, and waits up to 30 s. If `--server`, `GW_ADMIN_URL` or the current context names any other gateway, nothing is stopped. A gateway of an earlier release is asked for its process id over the Admin API instead. The check has been run on Linux only.",
  ],
  'gw logs': [
    "The gateway keeps its latest lines in memory, so they start afresh with each restart. Reading them needs an admin's key. With `-o json`, each line is one JSON object. For requests, see `gw tap` and `gw failures`.",
  ],
  'gw tap': [
    'On a terminal, a failed request has its cause on the next line, followed by the next step unless that was shown in the last ten seconds. A pipe gets one line for each request, ending in `cause=` and `next=` if it failed, unless you add `-v`.',
  ],
  'gw failures': [
    'Requests that failed on one route, with one status and for one cause, are shown as one group. The gateway records them whether or not anybody is watching. With `--consumer`, only refusals are listed, such as those of a limiter.',
  ],
  'gw version': ["If no gateway answers within 3 s, it prints only this program's version, and still exits with 0."],
};

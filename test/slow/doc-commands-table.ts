/** The commands of the docs that are not run, each with the reason. A `gw` command among them must still parse. */
export const NOT_RUN = [
  [/^npm (start|test|run \S+( .*)?)$/, 'works on the checkout, where .ci/run runs it or the command behind it'],
  [/^npm (link|install -g)|^sudo |\$\(sudo /, 'changes the machine; install.test.ts installs into a temporary folder'],
  [/^docker /, 'needs a Docker engine'],
  [/--stack compose/, 'needs a Docker engine'],
  [/^(helm|kubectl|gw k8s controller) ?/, 'needs a cluster; test/cluster has one'],
  [/^gw serve|^node -e .*listen/, 'holds a fixed port until it is stopped; the test starts both on free ports'],
  [/--plugin hello$/, 'needs the gateway that the line before it starts'],
  [/^gw migrate compare/, 'needs two gateways; test/cli/migrate-compare.test.ts has them'],
  [
    /^gw migrate check|:8(090|180)\b/,
    'needs an APISIX, or a gw beside one; test/cli/migrate-check.test.ts has the check',
  ],
  [
    /^gw apply .*\$ADMIN_KEY|^apisix |^share\b|^ +(for backend|echo "set weight|done$)|^}$/,
    'needs an APISIX and HAProxy',
  ],
  [/^gw (tap --status|logs -f)/, 'runs until it is stopped'],
  [/^gw stop/, "ends the page's gateway; test/cli/stop.test.ts has it"],
  [/^gw( --context prod --read-only| workshop shell| undo)?$/, 'needs a terminal'],
  [/^gw undo 42/, "names a revision of the reader's"],
  [/^gw workshop verify/, 'takes minutes; .ci/run runs it'],
  [/completion zsh/, 'is for another shell'],
];

/** These ask before they act, so the test adds `--yes`. */
export const ASKING = ['gw workshop reset --all', 'gw apply -f apisix.yaml'];

const route = "gw route create --id 1 --uri '/anything*' --upstream 127.0.0.1:8080";
const certificate = 'openssl req -x509 -newkey rsa:2048 -nodes -keyout key.pem -out cert.pem -subj /CN=shop.example';

/** By page and command: what the reader is taken to have done before it. Their files are in test/fixtures/reader. */
export const ASSUMED = {
  'docs/admin-api.md': { 'key=$(cat ~/.local/share/gw/data/admin.key)': [route] },
  'docs/protocols.md': {
    "gw ssl create shop --cert cert.pem --private-key key.pem --sni shop.example --sni '*.shop.example'": [certificate],
    'gw ssl update shop --client-ca ca.pem': ['cp cert.pem ca.pem'],
  },
  'docs/cli.md': {
    'gw consumer update john --group doe': ['gw group create doe --plugin cors'],
    'gw group create doe --plugin \'limit-count={"count":10,"time_window":60}\'': ['gw group delete doe --force --yes'],
    'gw ssl create shop --cert cert.pem --private-key key.pem': [certificate],
    'gw workshop check': [
      'gw workshop start first-route',
      '(eval "$(gw workshop env)"; gw workshop solution --form curl | sh)',
    ],
    'gw plugin disable key-auth --route 1': ['gw plugin enable key-auth --route 1'],
    'gw plugin new my-auth --lua': ['rm -r my-auth'],
    'gw diff -f apisix.yaml --prune --exit-code': ['gw apply -f apisix.yaml --prune --yes'],
    // The test's requests must find a route, or the doctor reports them.
    'gw tap -o json -n 1000 > requests.jsonl': [route.replace(' --id 1', '')],
  },
};

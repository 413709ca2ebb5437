title: A plugin in TypeScript
explanation: |
  gw's own plugins are TypeScript, and yours can be too, with no build step. `compile` runs once for each
  configuration, and returns the handlers that run for each request. `headerFilter` is the one that sees the response.

  `sunset.ts` is meant to warn callers of an API that is going away. This gateway has not loaded it yet.
task: |
  Make it set the response's `Sunset` header to `when`, the configured `date` in HTTP's format. List the file in
  `config.yaml`, run `gw workshop restart`, and enable it on route 1 with the date `2030-01-01`.
hints:
  - "In the handler, `response.headers.set(NAME, VALUE)` sets a header."
  - "`config.yaml` needs a section `gw:`, and in it `plugin_files: [sunset.ts]`."
solution:
  first: |
    cat > sunset.ts <<'END'
    import { definePlugin } from 'gw';

    export default definePlugin({
      name: 'sunset',
      priority: 100,
      schema: {
        type: 'object',
        required: ['date'],
        properties: { date: { type: 'string', format: 'date' } },
      },
      compile({ date }) {
        const when = new Date(date).toUTCString();
        return {
          headerFilter({ response }) {
            response.headers.set('Sunset', when);
          },
        };
      },
    });
    END
    grep -q sunset.ts config.yaml ||
      echo 'gw: { plugin_files: [sunset.ts] }' >> config.yaml
  gw: |
    gw workshop restart
    gw plugin enable sunset --route 1 --set date=2030-01-01
  curl: |
    curl -X PUT {{admin}}/apisix/admin/plugins/reload \
      -H "X-API-KEY: $GW_ADMIN_KEY"
    curl -X PATCH {{admin}}/apisix/admin/routes/1 \
      -H "X-API-KEY: $GW_ADMIN_KEY" \
      -d '{"plugins": {"sunset": {"date": "2030-01-01"}}}'
afterword: |
  It has a form in gw's UI too, made from your schema. `gw plugin new NAME` starts a plugin with tests, and
  `gw serve --plugin FILE` runs it on a gateway of your own.
setup:
  rules:
    routes/1: { uri: /anything*, upstream: { nodes: { "httpbin:80": 1 } } }
    routes/2: { uri: /headers, upstream: { nodes: { "httpbin:80": 1 } } }
  files:
    sunset.ts: |
      import { definePlugin } from 'gw';

      export default definePlugin({
        name: 'sunset',
        priority: 100,
        schema: {
          type: 'object',
          required: ['date'],
          properties: { date: { type: 'string', format: 'date' } },
        },
        compile({ date }) {
          const when = new Date(date).toUTCString();
          return {
            headerFilter({ response }) {
              // Your code goes here.
            },
          };
        },
      });
check:
  - goal: The gateway has loaded the plugin
    admin: GET /apisix/admin/plugins/sunset
    expect: { status: 200 }
    cause: List the file under `gw.plugin_files` in `config.yaml`, and run `gw workshop restart`.
  - goal: Route 1 sends the `Sunset` header
    explain: GET /anything
    expect: { plugins.sunset: { present: true } }
    in_words: sunset is among the plugins
    cause: Enable it on route 1.
  - send: GET /anything
    expect: { status: 200, headers.Sunset: &when "Tue, 01 Jan 2030 00:00:00 GMT" }
    cause: "`headerFilter` must set the header to `when`, and the route's `date` must be `2030-01-01`."
  - goal: Route 2 does not send it
    send: GET /headers
    expect: { status: 200, headers.Sunset: { present: false } }
  - goal: Another route could have another date
    gw: plugin enable sunset --route 2 --set date=2031-05-06
    expect: { exit: 0 }
    cause: The schema should take any `date`.
  - send: GET /headers
    expect: { headers.Sunset: { contains: 06 May 2031 } }
    cause: The check has given its copy of route 2 that date. Take it from the configuration, as `when` does.
  - goal: Your running gateway has the new code
    send: GET /anything
    live: true
    expect: { headers.Sunset: *when }
    cause: Your gateway still runs the old file. Run `gw workshop restart`.
wrong_answers:
  - name: The file not listed
    run: sed -i.bak "s|// Your code.*|response.headers.set('Sunset', when);|" sunset.ts
    reason: "`gw.plugin_files`"
  - name: A fixed date
    run: |
      sed -i.bak "s|// Your code.*|response.headers.set('Sunset', 'Tue, 01 Jan 2030 00:00:00 GMT');|" sunset.ts
      echo 'gw: { plugin_files: [sunset.ts] }' >> config.yaml
      gw workshop restart
      gw plugin enable sunset --route 1 --set date=2030-01-01
    reason: Take it from the configuration

apiVersion: 1

providers:
  - name: workshop
    type: file
    options: { path: /dashboards }

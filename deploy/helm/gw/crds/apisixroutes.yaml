# Written by `npm run docs`, from gateway/kubernetes/schemas.
apiVersion: apiextensions.k8s.io/v1
kind: CustomResourceDefinition
metadata:
  name: apisixroutes.apisix.apache.org
spec:
  group: apisix.apache.org
  scope: Namespaced
  names:
    kind: ApisixRoute
    plural: apisixroutes
    singular: apisixroute
    shortNames:
      - ar
  versions:
    - name: v2
      served: true
      storage: true
      subresources: &a1
        status: {}
      additionalPrinterColumns: &a2
        - name: Synced
          type: string
          jsonPath: .status.conditions[0].status
        - name: Reason
          type: string
          jsonPath: .status.conditions[0].reason
        - name: Message
          type: string
          jsonPath: .status.conditions[0].message
          priority: 1
        - name: Age
          type: date
          jsonPath: .metadata.creationTimestamp
      schema: &a3
        openAPIV3Schema:
          type: object
          properties:
            spec:
              type: object
              x-kubernetes-preserve-unknown-fields: true
              properties:
                ingressClassName:
                  type: string
                rules:
                  type: array
                  items:
                    type: object
                    required:
                      - http
                    x-kubernetes-preserve-unknown-fields: true
                    properties:
                      host:
                        type: string
                        pattern: ^(\*|\*?[0-9a-zA-Z._\[\]:-]+)$
                      http:
                        type: object
                        required:
                          - paths
                        x-kubernetes-preserve-unknown-fields: true
                        properties:
                          paths:
                            type: array
                            items:
                              type: object
                              required:
                                - path
                                - backend
                              x-kubernetes-preserve-unknown-fields: true
                              properties:
                                path:
                                  type: string
                                  pattern: ^[/*]
                                backend:
                                  type: object
                                  required:
                                    - serviceName
                                    - servicePort
                                  x-kubernetes-preserve-unknown-fields: true
                                  properties:
                                    serviceName:
                                      type: string
                                      minLength: 1
                                    servicePort:
                                      x-kubernetes-int-or-string: true
                                    resolveGranularity:
                                      type: string
                                      enum:
                                        - endpoint
                                        - endpoints
                                        - service
                                    subset:
                                      type: string
                                    weight:
                                      type: integer
                                      minimum: 0
                                plugins:
                                  type: array
                                  items:
                                    type: object
                                    required:
                                      - name
                                    x-kubernetes-preserve-unknown-fields: true
                                    properties:
                                      name:
                                        type: string
                                        minLength: 1
                                      enable:
                                        type: boolean
                                      config:
                                        type: object
                                        x-kubernetes-preserve-unknown-fields: true
                                      secretRef:
                                        type: string
                http:
                  type: array
                  items:
                    type: object
                    required:
                      - name
                      - match
                    x-kubernetes-preserve-unknown-fields: true
                    properties:
                      name:
                        type: string
                        minLength: 1
                      priority:
                        type: integer
                      match:
                        type: object
                        required:
                          - paths
                        x-kubernetes-preserve-unknown-fields: true
                        properties:
                          paths:
                            type: array
                            minItems: 1
                            items:
                              type: string
                              pattern: ^[/*]
                          hosts:
                            type: array
                            items:
                              type: string
                              pattern: ^(\*|\*?[0-9a-zA-Z._\[\]:-]+)$
                          methods:
                            type: array
                            items:
                              type: string
                              enum:
                                - GET
                                - POST
                                - PUT
                                - DELETE
                                - PATCH
                                - HEAD
                                - OPTIONS
                                - CONNECT
                                - TRACE
                                - PURGE
                          remoteAddrs:
                            type: array
                            items:
                              type: string
                          exprs:
                            type: array
                            items:
                              type: object
                              required:
                                - subject
                                - op
                              x-kubernetes-preserve-unknown-fields: true
                              properties:
                                subject:
                                  type: object
                                  required:
                                    - scope
                                  x-kubernetes-preserve-unknown-fields: true
                                  properties:
                                    scope:
                                      type: string
                                      enum:
                                        - Header
                                        - Query
                                        - Cookie
                                        - Path
                                        - Variable
                                        - Body
                                    name:
                                      type: string
                                op:
                                  type: string
                                  enum:
                                    - Equal
                                    - NotEqual
                                    - GreaterThan
                                    - GreaterThanEqual
                                    - LessThan
                                    - LessThanEqual
                                    - In
                                    - NotIn
                                    - RegexMatch
                                    - RegexNotMatch
                                    - RegexMatchCaseInsensitive
                                    - RegexNotMatchCaseInsensitive
                                value:
                                  x-kubernetes-int-or-string: true
                                set:
                                  type: array
                                  items:
                                    x-kubernetes-int-or-string: true
                          filter_func:
                            type: string
                      backend:
                        type: object
                        required:
                          - serviceName
                          - servicePort
                        x-kubernetes-preserve-unknown-fields: true
                        properties:
                          serviceName:
                            type: string
                            minLength: 1
                          servicePort:
                            x-kubernetes-int-or-string: true
                          resolveGranularity:
                            type: string
                            enum:
                              - endpoint
                              - endpoints
                              - service
                          subset:
                            type: string
                          weight:
                            type: integer
                            minimum: 0
                      backends:
                        type: array
                        items:
                          type: object
                          required:
                            - serviceName
                            - servicePort
                          x-kubernetes-preserve-unknown-fields: true
                          properties:
                            serviceName:
                              type: string
                              minLength: 1
                            servicePort:
                              x-kubernetes-int-or-string: true
                            resolveGranularity:
                              type: string
                              enum:
                                - endpoint
                                - endpoints
                                - service
                            subset:
                              type: string
                            weight:
                              type: integer
                              minimum: 0
                      upstreams:
                        type: array
                        items:
                          type: object
                          required:
                            - name
                          x-kubernetes-preserve-unknown-fields: true
                          properties:
                            name:
                              type: string
                              minLength: 1
                            weight:
                              type: integer
                              minimum: 0
                      timeout:
                        type: object
                        x-kubernetes-preserve-unknown-fields: true
                        properties:
                          connect:
                            x-kubernetes-int-or-string: true
                          send:
                            x-kubernetes-int-or-string: true
                          read:
                            x-kubernetes-int-or-string: true
                      websocket:
                        type: boolean
                      plugins:
                        type: array
                        items:
                          type: object
                          required:
                            - name
                          x-kubernetes-preserve-unknown-fields: true
                          properties:
                            name:
                              type: string
                              minLength: 1
                            enable:
                              type: boolean
                            config:
                              type: object
                              x-kubernetes-preserve-unknown-fields: true
                            secretRef:
                              type: string
                      plugin_config_name:
                        type: string
                      plugin_config_namespace:
                        type: string
                      authentication:
                        type: object
                        x-kubernetes-preserve-unknown-fields: true
                        properties:
                          enable:
                            type: boolean
                          type:
                            type: string
                            enum:
                              - basicAuth
                              - keyAuth
                              - jwtAuth
                              - hmacAuth
                              - ldapAuth
                              - wolfRBAC
                          basicAuth:
                            type: object
                            x-kubernetes-preserve-unknown-fields: true
                          keyAuth:
                            type: object
                            x-kubernetes-preserve-unknown-fields: true
                          jwtAuth:
                            type: object
                            x-kubernetes-preserve-unknown-fields: true
                          hmacAuth:
                            type: object
                            x-kubernetes-preserve-unknown-fields: true
                          ldapAuth:
                            type: object
                            x-kubernetes-preserve-unknown-fields: true
                          wolfRBAC:
                            type: object
                            x-kubernetes-preserve-unknown-fields: true
                tcp:
                  type: array
                  items:
                    type: object
                    required:
                      - name
                      - match
                      - backend
                    x-kubernetes-preserve-unknown-fields: true
                    properties:
                      name:
                        type: string
                        minLength: 1
                      protocol:
                        type: string
                        enum:
                          - TCP
                          - UDP
                          - tcp
                          - udp
                      match:
                        type: object
                        required:
                          - ingressPort
                        x-kubernetes-preserve-unknown-fields: true
                        properties:
                          ingressPort:
                            type: integer
                            minimum: 1
                            maximum: 65535
                          host:
                            type: string
                            pattern: ^(\*|\*?[0-9a-zA-Z._\[\]:-]+)$
                      backend:
                        type: object
                        required:
                          - serviceName
                          - servicePort
                        x-kubernetes-preserve-unknown-fields: true
                        properties:
                          serviceName:
                            type: string
                            minLength: 1
                          servicePort:
                            x-kubernetes-int-or-string: true
                          resolveGranularity:
                            type: string
                            enum:
                              - endpoint
                              - endpoints
                              - service
                          subset:
                            type: string
                          weight:
                            type: integer
                            minimum: 0
                      plugins:
                        type: array
                        items:
                          type: object
                          required:
                            - name
                          x-kubernetes-preserve-unknown-fields: true
                          properties:
                            name:
                              type: string
                              minLength: 1
                            enable:
                              type: boolean
                            config:
                              type: object
                              x-kubernetes-preserve-unknown-fields: true
                            secretRef:
                              type: string
                stream:
                  type: array
                  items:
                    type: object
                    required:
                      - name
                      - match
                      - backend
                    x-kubernetes-preserve-unknown-fields: true
                    properties:
                      name:
                        type: string
                        minLength: 1
                      protocol:
                        type: string
                        enum:
                          - TCP
                          - UDP
                          - tcp
                          - udp
                      match:
                        type: object
                        required:
                          - ingressPort
                        x-kubernetes-preserve-unknown-fields: true
                        properties:
                          ingressPort:
                            type: integer
                            minimum: 1
                            maximum: 65535
                          host:
                            type: string
                            pattern: ^(\*|\*?[0-9a-zA-Z._\[\]:-]+)$
                      backend:
                        type: object
                        required:
                          - serviceName
                          - servicePort
                        x-kubernetes-preserve-unknown-fields: true
                        properties:
                          serviceName:
                            type: string
                            minLength: 1
                          servicePort:
                            x-kubernetes-int-or-string: true
                          resolveGranularity:
                            type: string
                            enum:
                              - endpoint
                              - endpoints
                              - service
                          subset:
                            type: string
                          weight:
                            type: integer
                            minimum: 0
                      plugins:
                        type: array
                        items:
                          type: object
                          required:
                            - name
                          x-kubernetes-preserve-unknown-fields: true
                          properties:
                            name:
                              type: string
                              minLength: 1
                            enable:
                              type: boolean
                            config:
                              type: object
                              x-kubernetes-preserve-unknown-fields: true
                            secretRef:
                              type: string
            status:
              type: object
              x-kubernetes-preserve-unknown-fields: true
    - name: v2beta3
      served: true
      storage: false
      subresources: *a1
      additionalPrinterColumns: *a2
      schema: *a3
    - name: v2beta2
      served: true
      storage: false
      subresources: *a1
      additionalPrinterColumns: *a2
      schema: *a3
    - name: v2beta1
      served: true
      storage: false
      subresources: *a1
      additionalPrinterColumns: *a2
      schema: *a3
    - name: v2alpha1
      served: true
      storage: false
      subresources: *a1
      additionalPrinterColumns: *a2
      schema: *a3
    - name: v1
      served: true
      storage: false
      subresources: *a1
      additionalPrinterColumns: *a2
      schema: *a3

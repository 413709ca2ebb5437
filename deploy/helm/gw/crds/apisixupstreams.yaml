# Written by `npm run docs`, from gateway/kubernetes/schemas.
apiVersion: apiextensions.k8s.io/v1
kind: CustomResourceDefinition
metadata:
  name: apisixupstreams.apisix.apache.org
spec:
  group: apisix.apache.org
  scope: Namespaced
  names:
    kind: ApisixUpstream
    plural: apisixupstreams
    singular: apisixupstream
    shortNames:
      - au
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
                loadbalancer:
                  x-kubernetes-preserve-unknown-fields: true
                retries:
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
                healthCheck:
                  type: object
                  required:
                    - active
                  x-kubernetes-preserve-unknown-fields: true
                  properties:
                    active:
                      type: object
                      x-kubernetes-preserve-unknown-fields: true
                      properties:
                        type:
                          type: string
                          enum:
                            - http
                            - https
                            - tcp
                        timeout:
                          x-kubernetes-int-or-string: true
                        concurrency:
                          type: integer
                          minimum: 0
                        host:
                          type: string
                          pattern: ^(\*|\*?[0-9a-zA-Z._\[\]:-]+)$
                        port:
                          type: integer
                          minimum: 1
                          maximum: 65535
                        httpPath:
                          type: string
                        strictTLS:
                          type: boolean
                        requestHeaders:
                          type: array
                          items:
                            type: string
                        healthy:
                          type: object
                          x-kubernetes-preserve-unknown-fields: true
                          properties:
                            successes:
                              type: integer
                              minimum: 0
                              maximum: 254
                            httpCodes:
                              type: array
                              minItems: 1
                              items:
                                type: integer
                                minimum: 200
                                maximum: 599
                            interval:
                              x-kubernetes-int-or-string: true
                        unhealthy:
                          type: object
                          x-kubernetes-preserve-unknown-fields: true
                          properties:
                            httpCodes:
                              type: array
                              minItems: 1
                              items:
                                type: integer
                                minimum: 200
                                maximum: 599
                            httpFailures:
                              type: integer
                              minimum: 0
                              maximum: 254
                            tcpFailures:
                              type: integer
                              minimum: 0
                              maximum: 254
                            timeouts:
                              type: integer
                              minimum: 0
                              maximum: 254
                            timeout:
                              x-kubernetes-int-or-string: true
                            interval:
                              x-kubernetes-int-or-string: true
                    passive:
                      type: object
                      x-kubernetes-preserve-unknown-fields: true
                      properties:
                        type:
                          type: string
                          enum:
                            - http
                            - https
                            - tcp
                        healthy:
                          type: object
                          x-kubernetes-preserve-unknown-fields: true
                          properties:
                            successes:
                              type: integer
                              minimum: 0
                              maximum: 254
                            httpCodes:
                              type: array
                              minItems: 1
                              items:
                                type: integer
                                minimum: 200
                                maximum: 599
                        unhealthy:
                          type: object
                          x-kubernetes-preserve-unknown-fields: true
                          properties:
                            httpCodes:
                              type: array
                              minItems: 1
                              items:
                                type: integer
                                minimum: 200
                                maximum: 599
                            httpFailures:
                              type: integer
                              minimum: 0
                              maximum: 254
                            tcpFailures:
                              type: integer
                              minimum: 0
                              maximum: 254
                            timeouts:
                              type: integer
                              minimum: 0
                              maximum: 254
                            timeout:
                              x-kubernetes-int-or-string: true
                scheme:
                  type: string
                  enum:
                    - http
                    - https
                    - grpc
                    - grpcs
                    - tcp
                    - tls
                    - udp
                passHost:
                  type: string
                  enum:
                    - pass
                    - node
                    - rewrite
                upstreamHost:
                  type: string
                  pattern: ^(\*|\*?[0-9a-zA-Z._\[\]:-]+)$
                tlsSecret:
                  type: object
                  required:
                    - name
                  x-kubernetes-preserve-unknown-fields: true
                  properties:
                    name:
                      type: string
                      minLength: 1
                    namespace:
                      type: string
                      minLength: 1
                subsets:
                  type: array
                  items:
                    type: object
                    required:
                      - name
                      - labels
                    x-kubernetes-preserve-unknown-fields: true
                    properties:
                      name:
                        type: string
                        minLength: 1
                      labels:
                        type: object
                        additionalProperties:
                          type: string
                discovery:
                  type: object
                  required:
                    - serviceName
                    - type
                  x-kubernetes-preserve-unknown-fields: true
                  properties:
                    serviceName:
                      type: string
                      minLength: 1
                    type:
                      type: string
                      minLength: 1
                    args:
                      type: object
                      additionalProperties:
                        type: string
                ports:
                  type: array
                  items:
                    type: object
                    required:
                      - port
                    x-kubernetes-preserve-unknown-fields: true
                    properties:
                      port:
                        type: integer
                        minimum: 1
                        maximum: 65535
                      loadbalancer:
                        x-kubernetes-preserve-unknown-fields: true
                      retries:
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
                      healthCheck:
                        type: object
                        required:
                          - active
                        x-kubernetes-preserve-unknown-fields: true
                        properties:
                          active:
                            type: object
                            x-kubernetes-preserve-unknown-fields: true
                            properties:
                              type:
                                type: string
                                enum:
                                  - http
                                  - https
                                  - tcp
                              timeout:
                                x-kubernetes-int-or-string: true
                              concurrency:
                                type: integer
                                minimum: 0
                              host:
                                type: string
                                pattern: ^(\*|\*?[0-9a-zA-Z._\[\]:-]+)$
                              port:
                                type: integer
                                minimum: 1
                                maximum: 65535
                              httpPath:
                                type: string
                              strictTLS:
                                type: boolean
                              requestHeaders:
                                type: array
                                items:
                                  type: string
                              healthy:
                                type: object
                                x-kubernetes-preserve-unknown-fields: true
                                properties:
                                  successes:
                                    type: integer
                                    minimum: 0
                                    maximum: 254
                                  httpCodes:
                                    type: array
                                    minItems: 1
                                    items:
                                      type: integer
                                      minimum: 200
                                      maximum: 599
                                  interval:
                                    x-kubernetes-int-or-string: true
                              unhealthy:
                                type: object
                                x-kubernetes-preserve-unknown-fields: true
                                properties:
                                  httpCodes:
                                    type: array
                                    minItems: 1
                                    items:
                                      type: integer
                                      minimum: 200
                                      maximum: 599
                                  httpFailures:
                                    type: integer
                                    minimum: 0
                                    maximum: 254
                                  tcpFailures:
                                    type: integer
                                    minimum: 0
                                    maximum: 254
                                  timeouts:
                                    type: integer
                                    minimum: 0
                                    maximum: 254
                                  timeout:
                                    x-kubernetes-int-or-string: true
                                  interval:
                                    x-kubernetes-int-or-string: true
                          passive:
                            type: object
                            x-kubernetes-preserve-unknown-fields: true
                            properties:
                              type:
                                type: string
                                enum:
                                  - http
                                  - https
                                  - tcp
                              healthy:
                                type: object
                                x-kubernetes-preserve-unknown-fields: true
                                properties:
                                  successes:
                                    type: integer
                                    minimum: 0
                                    maximum: 254
                                  httpCodes:
                                    type: array
                                    minItems: 1
                                    items:
                                      type: integer
                                      minimum: 200
                                      maximum: 599
                              unhealthy:
                                type: object
                                x-kubernetes-preserve-unknown-fields: true
                                properties:
                                  httpCodes:
                                    type: array
                                    minItems: 1
                                    items:
                                      type: integer
                                      minimum: 200
                                      maximum: 599
                                  httpFailures:
                                    type: integer
                                    minimum: 0
                                    maximum: 254
                                  tcpFailures:
                                    type: integer
                                    minimum: 0
                                    maximum: 254
                                  timeouts:
                                    type: integer
                                    minimum: 0
                                    maximum: 254
                                  timeout:
                                    x-kubernetes-int-or-string: true
                      scheme:
                        type: string
                        enum:
                          - http
                          - https
                          - grpc
                          - grpcs
                          - tcp
                          - tls
                          - udp
                      passHost:
                        type: string
                        enum:
                          - pass
                          - node
                          - rewrite
                      upstreamHost:
                        type: string
                        pattern: ^(\*|\*?[0-9a-zA-Z._\[\]:-]+)$
                      tlsSecret:
                        type: object
                        required:
                          - name
                        x-kubernetes-preserve-unknown-fields: true
                        properties:
                          name:
                            type: string
                            minLength: 1
                          namespace:
                            type: string
                            minLength: 1
                      subsets:
                        type: array
                        items:
                          type: object
                          required:
                            - name
                            - labels
                          x-kubernetes-preserve-unknown-fields: true
                          properties:
                            name:
                              type: string
                              minLength: 1
                            labels:
                              type: object
                              additionalProperties:
                                type: string
                      discovery:
                        type: object
                        required:
                          - serviceName
                          - type
                        x-kubernetes-preserve-unknown-fields: true
                        properties:
                          serviceName:
                            type: string
                            minLength: 1
                          type:
                            type: string
                            minLength: 1
                          args:
                            type: object
                            additionalProperties:
                              type: string
                portLevelSettings:
                  type: array
                  items:
                    type: object
                    required:
                      - port
                    x-kubernetes-preserve-unknown-fields: true
                    properties:
                      port:
                        type: integer
                        minimum: 1
                        maximum: 65535
                      loadbalancer:
                        x-kubernetes-preserve-unknown-fields: true
                      retries:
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
                      healthCheck:
                        type: object
                        required:
                          - active
                        x-kubernetes-preserve-unknown-fields: true
                        properties:
                          active:
                            type: object
                            x-kubernetes-preserve-unknown-fields: true
                            properties:
                              type:
                                type: string
                                enum:
                                  - http
                                  - https
                                  - tcp
                              timeout:
                                x-kubernetes-int-or-string: true
                              concurrency:
                                type: integer
                                minimum: 0
                              host:
                                type: string
                                pattern: ^(\*|\*?[0-9a-zA-Z._\[\]:-]+)$
                              port:
                                type: integer
                                minimum: 1
                                maximum: 65535
                              httpPath:
                                type: string
                              strictTLS:
                                type: boolean
                              requestHeaders:
                                type: array
                                items:
                                  type: string
                              healthy:
                                type: object
                                x-kubernetes-preserve-unknown-fields: true
                                properties:
                                  successes:
                                    type: integer
                                    minimum: 0
                                    maximum: 254
                                  httpCodes:
                                    type: array
                                    minItems: 1
                                    items:
                                      type: integer
                                      minimum: 200
                                      maximum: 599
                                  interval:
                                    x-kubernetes-int-or-string: true
                              unhealthy:
                                type: object
                                x-kubernetes-preserve-unknown-fields: true
                                properties:
                                  httpCodes:
                                    type: array
                                    minItems: 1
                                    items:
                                      type: integer
                                      minimum: 200
                                      maximum: 599
                                  httpFailures:
                                    type: integer
                                    minimum: 0
                                    maximum: 254
                                  tcpFailures:
                                    type: integer
                                    minimum: 0
                                    maximum: 254
                                  timeouts:
                                    type: integer
                                    minimum: 0
                                    maximum: 254
                                  timeout:
                                    x-kubernetes-int-or-string: true
                                  interval:
                                    x-kubernetes-int-or-string: true
                          passive:
                            type: object
                            x-kubernetes-preserve-unknown-fields: true
                            properties:
                              type:
                                type: string
                                enum:
                                  - http
                                  - https
                                  - tcp
                              healthy:
                                type: object
                                x-kubernetes-preserve-unknown-fields: true
                                properties:
                                  successes:
                                    type: integer
                                    minimum: 0
                                    maximum: 254
                                  httpCodes:
                                    type: array
                                    minItems: 1
                                    items:
                                      type: integer
                                      minimum: 200
                                      maximum: 599
                              unhealthy:
                                type: object
                                x-kubernetes-preserve-unknown-fields: true
                                properties:
                                  httpCodes:
                                    type: array
                                    minItems: 1
                                    items:
                                      type: integer
                                      minimum: 200
                                      maximum: 599
                                  httpFailures:
                                    type: integer
                                    minimum: 0
                                    maximum: 254
                                  tcpFailures:
                                    type: integer
                                    minimum: 0
                                    maximum: 254
                                  timeouts:
                                    type: integer
                                    minimum: 0
                                    maximum: 254
                                  timeout:
                                    x-kubernetes-int-or-string: true
                      scheme:
                        type: string
                        enum:
                          - http
                          - https
                          - grpc
                          - grpcs
                          - tcp
                          - tls
                          - udp
                      passHost:
                        type: string
                        enum:
                          - pass
                          - node
                          - rewrite
                      upstreamHost:
                        type: string
                        pattern: ^(\*|\*?[0-9a-zA-Z._\[\]:-]+)$
                      tlsSecret:
                        type: object
                        required:
                          - name
                        x-kubernetes-preserve-unknown-fields: true
                        properties:
                          name:
                            type: string
                            minLength: 1
                          namespace:
                            type: string
                            minLength: 1
                      subsets:
                        type: array
                        items:
                          type: object
                          required:
                            - name
                            - labels
                          x-kubernetes-preserve-unknown-fields: true
                          properties:
                            name:
                              type: string
                              minLength: 1
                            labels:
                              type: object
                              additionalProperties:
                                type: string
                      discovery:
                        type: object
                        required:
                          - serviceName
                          - type
                        x-kubernetes-preserve-unknown-fields: true
                        properties:
                          serviceName:
                            type: string
                            minLength: 1
                          type:
                            type: string
                            minLength: 1
                          args:
                            type: object
                            additionalProperties:
                              type: string
                externalNodes:
                  type: array
                  items:
                    type: object
                    required:
                      - name
                    x-kubernetes-preserve-unknown-fields: true
                    properties:
                      type:
                        type: string
                        enum:
                          - Domain
                          - Service
                      name:
                        type: string
                        minLength: 1
                      port:
                        type: integer
                        minimum: 1
                        maximum: 65535
                      weight:
                        type: integer
                        minimum: 0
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

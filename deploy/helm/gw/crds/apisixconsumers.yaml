# Written by `npm run docs`, from gateway/kubernetes/schemas.
apiVersion: apiextensions.k8s.io/v1
kind: CustomResourceDefinition
metadata:
  name: apisixconsumers.apisix.apache.org
spec:
  group: apisix.apache.org
  scope: Namespaced
  names:
    kind: ApisixConsumer
    plural: apisixconsumers
    singular: apisixconsumer
    shortNames:
      - ac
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
                authParameter:
                  type: object
                  x-kubernetes-preserve-unknown-fields: true
                  properties:
                    basicAuth:
                      type: object
                      x-kubernetes-preserve-unknown-fields: true
                      properties:
                        value:
                          type: object
                          x-kubernetes-preserve-unknown-fields: true
                        secretRef:
                          type: object
                          required:
                            - name
                          x-kubernetes-preserve-unknown-fields: true
                          properties:
                            name:
                              type: string
                              minLength: 1
                    keyAuth:
                      type: object
                      x-kubernetes-preserve-unknown-fields: true
                      properties:
                        value:
                          type: object
                          x-kubernetes-preserve-unknown-fields: true
                        secretRef:
                          type: object
                          required:
                            - name
                          x-kubernetes-preserve-unknown-fields: true
                          properties:
                            name:
                              type: string
                              minLength: 1
                    jwtAuth:
                      type: object
                      x-kubernetes-preserve-unknown-fields: true
                      properties:
                        value:
                          type: object
                          x-kubernetes-preserve-unknown-fields: true
                        secretRef:
                          type: object
                          required:
                            - name
                          x-kubernetes-preserve-unknown-fields: true
                          properties:
                            name:
                              type: string
                              minLength: 1
                    hmacAuth:
                      type: object
                      x-kubernetes-preserve-unknown-fields: true
                      properties:
                        value:
                          type: object
                          x-kubernetes-preserve-unknown-fields: true
                        secretRef:
                          type: object
                          required:
                            - name
                          x-kubernetes-preserve-unknown-fields: true
                          properties:
                            name:
                              type: string
                              minLength: 1
                    ldapAuth:
                      type: object
                      x-kubernetes-preserve-unknown-fields: true
                      properties:
                        value:
                          type: object
                          x-kubernetes-preserve-unknown-fields: true
                        secretRef:
                          type: object
                          required:
                            - name
                          x-kubernetes-preserve-unknown-fields: true
                          properties:
                            name:
                              type: string
                              minLength: 1
                    wolfRBAC:
                      type: object
                      x-kubernetes-preserve-unknown-fields: true
                      properties:
                        value:
                          type: object
                          x-kubernetes-preserve-unknown-fields: true
                        secretRef:
                          type: object
                          required:
                            - name
                          x-kubernetes-preserve-unknown-fields: true
                          properties:
                            name:
                              type: string
                              minLength: 1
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

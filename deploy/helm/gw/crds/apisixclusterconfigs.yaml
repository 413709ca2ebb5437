# Written by `npm run docs`, from gateway/kubernetes/schemas.
apiVersion: apiextensions.k8s.io/v1
kind: CustomResourceDefinition
metadata:
  name: apisixclusterconfigs.apisix.apache.org
spec:
  group: apisix.apache.org
  scope: Cluster
  names:
    kind: ApisixClusterConfig
    plural: apisixclusterconfigs
    singular: apisixclusterconfig
    shortNames:
      - acc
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
                monitoring:
                  type: object
                  x-kubernetes-preserve-unknown-fields: true
                  properties:
                    prometheus:
                      type: object
                      x-kubernetes-preserve-unknown-fields: true
                      properties:
                        enable:
                          type: boolean
                        prefer_name:
                          type: boolean
                    skywalking:
                      type: object
                      x-kubernetes-preserve-unknown-fields: true
                      properties:
                        enable:
                          type: boolean
                        sampleRatio:
                          type: number
                          minimum: 0
                          maximum: 1
                admin:
                  type: object
                  x-kubernetes-preserve-unknown-fields: true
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

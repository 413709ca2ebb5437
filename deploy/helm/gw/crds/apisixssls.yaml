# Written by `npm run docs`, from gateway/kubernetes/schemas.
apiVersion: apiextensions.k8s.io/v1
kind: CustomResourceDefinition
metadata:
  name: apisixssls.apisix.apache.org
spec:
  group: apisix.apache.org
  scope: Namespaced
  names:
    kind: ApisixSSL
    plural: apisixssls
    singular: apisixssl
  versions:
    - name: v1
      served: true
      storage: true
      subresources:
        status: {}
      additionalPrinterColumns:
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
      schema:
        openAPIV3Schema:
          type: object
          properties:
            spec:
              type: object
              required:
                - hosts
                - secret
              x-kubernetes-preserve-unknown-fields: true
              properties:
                ingressClassName:
                  type: string
                hosts:
                  type: array
                  minItems: 1
                  items:
                    type: string
                    pattern: ^(\*|\*?[0-9a-zA-Z._\[\]:-]+)$
                secret:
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
                client:
                  type: object
                  required:
                    - caSecret
                  x-kubernetes-preserve-unknown-fields: true
                  properties:
                    caSecret:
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
                    depth:
                      type: integer
                      minimum: 0
                    skip_mtls_uri_regex:
                      type: array
                      items:
                        type: string
            status:
              type: object
              x-kubernetes-preserve-unknown-fields: true

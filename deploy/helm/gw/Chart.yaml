apiVersion: v2
name: gw
description: The gw API gateway, and its controller for Ingress and APISIX's custom resources
type: application
version: 0.1.0
appVersion: "0.1.0"
kubeVersion: ">=1.26.0-0"
keywords: [api-gateway, ingress, apisix]

version: 1
title: Kubernetes
summary: Rules from manifests, with no cluster

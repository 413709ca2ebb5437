version: 1
title: Observability
summary: Metrics, logs, traces, usage, and finding faults

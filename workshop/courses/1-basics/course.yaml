version: 1
title: Basics
summary: Routes, upstreams, consumers, keys and quotas

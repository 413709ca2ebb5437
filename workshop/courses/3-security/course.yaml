version: 1
title: Security
summary: Tokens, outside checks, addresses and browsers

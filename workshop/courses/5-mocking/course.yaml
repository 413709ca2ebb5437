version: 1
title: Mocking
summary: An API before there is a service

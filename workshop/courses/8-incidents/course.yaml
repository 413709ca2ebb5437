version: 1
title: Incidents
summary: Find and fix a fault, under live traffic

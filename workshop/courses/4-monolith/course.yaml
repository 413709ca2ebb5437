version: 1
title: Chopping the monolith
summary: Move one part out, and no client notices

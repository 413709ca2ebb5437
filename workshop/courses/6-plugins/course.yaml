version: 1
title: Your own plugin
summary: In Lua, then in TypeScript

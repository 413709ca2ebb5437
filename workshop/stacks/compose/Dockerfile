# gw as it is built or installed here. The context is the package's folder.
FROM node:20.19.5-alpine3.22

WORKDIR /gw
COPY package*.json ./
RUN npm install --omit=dev --ignore-scripts --no-audit --no-fund && mkdir /data && chown node /data
COPY bin bin
COPY dist/bundle dist/bundle
COPY workshop/courses workshop/courses
# COPY keeps each file's mode and gives it to root, so a strict umask would hide them from the user below.
RUN chmod -R a+rX package.json bin dist workshop && chmod +x bin/gw.js && ln -s /gw/bin/gw.js /usr/local/bin/gw

# The user `node`, by number, which is how Kubernetes can tell that it is not root.
USER 1000:1000
ENV GW_HOME=/data
EXPOSE 9080 9443 9180 9091
ENTRYPOINT ["node", "/gw/bin/gw.js"]
CMD ["serve"]

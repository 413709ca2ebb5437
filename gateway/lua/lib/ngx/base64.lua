local host = ...

return host.only("ngx.base64", {
  encode_base64url = host.encode_base64url,
  decode_base64url = function(text)
    local bytes = host.decode_base64url(text)
    if bytes then return bytes end
    return nil, "invalid input"
  end,
})

/** It asks for the cart, and then for a price unless the cart came with one. */
export const SHOP_PAGE = `<!doctype html>
<html lang="en">
<meta charset="utf-8">
<meta name="viewport" content="width=device-width">
<title>The Tea Shop</title>
<style>
  :root { color-scheme: light dark }
  body { font: 18px/1.5 system-ui, sans-serif; max-width: 30em; margin: 3em auto; padding: 0 1em }
  table { width: 100%; border-collapse: collapse }
  td { padding: .4em 0; border-bottom: 1px solid #8884 }
  td + td { text-align: right }
  tr:last-child { font-weight: bold }
</style>
<h1>The Tea Shop</h1>
<table id="cart"></table>
<p id="verdict">Asking for the cart…</p>
<script>
  const verdict = document.getElementById('verdict');
  let calls = 0;

  async function call(path, options) {
    calls++;
    const response = await fetch(path, options);
    if (!response.ok) throw new Error(path + ' answered ' + response.status + '.');
    return response.json();
  }

  function addRow(label, amount) {
    const row = document.getElementById('cart').insertRow();
    row.insertCell().textContent = label;
    row.insertCell().textContent = amount.toFixed(2);
  }

  async function show() {
    let cart = await call('/api/checkout');
    if (cart.total === undefined) {
      const headers = { 'Content-Type': 'application/json' };
      cart = await call('/api/price', { method: 'POST', headers, body: JSON.stringify(cart) });
    }
    for (const line of cart.lines) addRow(line.quantity + ' × ' + line.item, line.quantity * line.price);
    if (cart.discount) addRow('Discount', -cart.discount);
    addRow('Total', cart.total);
    verdict.textContent = 'Priced by the ' + cart.priced_by + ', in ' + (calls === 1 ? 'one call.' : 'two calls.');
  }

  show().catch((error) => { verdict.textContent = 'There is no cart yet: ' + error.message; });
</script>
</html>
`;

"""The web console and the API's documentation page: static files that call the public API.

`static` holds plain ES modules, with no build step.

- To add a page, write a function that gives `{ element, show }`, and list it in `main.js`.
- Call the server through `api.js`, which adds the key and turns problem documents into errors.
- Read a form with `form-faults.js`, and price one with `pricing-form.js`.
- Every reply passes through `wording.js`, which spells the settings that messages mention.
- Build elements with `h` from `dom.js`. The content security policy forbids `innerHTML`, inline
  scripts and inline styles.
"""

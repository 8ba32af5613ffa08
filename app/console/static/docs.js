// A proxy may add a prefix that the server never sees, so requests go to where this page is.
const servers = [{ url: new URL(".", location.href).href.slice(0, -1) }];

fetch("openapi.json")
  .then((reply) => reply.json())
  // Left to itself, Swagger UI sends the specification's address to an online validator.
  .then((spec) =>
    SwaggerUIBundle({ spec: { ...spec, servers }, dom_id: "#swagger", validatorUrl: null }),
  );

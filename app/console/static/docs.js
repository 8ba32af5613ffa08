// Left to itself, Swagger UI sends the specification's address to an online validator.
SwaggerUIBundle({ url: "openapi.json", dom_id: "#swagger", validatorUrl: null });

// The SDK's decorators only tell a module's runtime what it offers.
const ignored = () => () => {}

export { ignored as argument, ignored as check, ignored as func, ignored as object }

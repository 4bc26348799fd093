const show = (time: Date) => document.body.replaceChildren(time.toLocaleTimeString())

setInterval(() => show(new Date()), 1000)

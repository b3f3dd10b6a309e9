<template>
  <div id="board" :aria-busy="String(busy)">
    <header>
      <h1>bumpsim</h1>
      <nav>
        <button :aria-pressed="String(live)" @click="show('auction')">Bid by bid</button>
        <button :aria-pressed="String(!live)" @click="show('rounds')">Round by round</button>
      </nav>
    </header>

    <main>
      <details v-if="s.primer" id="primer" :open="roomy">
        <summary>The rules</summary>
        <ul><li v-for="[title, text] in s.primer"><b>{{ title }}:</b> {{ text }}</li></ul>
      </details>
      <p v-if="s.caveat" id="caveat">{{ s.caveat }}</p>

      <div v-if="s.settings" id="bar">
        <!-- No button ever moves or is taken away, so a second click and the focus stay on it. -->
        <button id="step" :class="{ main: !s.closed }" :aria-disabled="String(halted || playing)" @click="halted || playing || send('step')">Step</button>
        <button id="play" :aria-disabled="String(halted && !playing)" @click="playing = !playing && !halted">{{ playing ? "Pause" : "Play" }}</button>
        <button v-if="live" :aria-disabled="String(halted)" @click="halted || send('finish')">Skip ahead</button>
        <button v-if="live" :class="{ main: s.closed }" :aria-disabled="String(!s.closed)" @click="s.closed && send('next')">Next round</button>
        <button :class="{ pending: pending.length }" @click="restart({ settings: draft })">Reset</button>
        <h2 id="status">{{ s.status }}</h2>
        <label v-if="s.seats" id="seat">
          Take a seat
          <select :value="s.seat" @change="restart({ seat: $event.target.value })">
            <option value="">just watch</option>
            <option v-for="[name, value] in s.seats" :key="name" :value="name">{{ name }} (value {{ value }})</option>
            <option v-if="s.more_seats" disabled>and {{ s.more_seats }} more: find one by name</option>
          </select>
        </label>
        <label v-if="s.bids > 30 || find">Find a bidder <input v-model="find" type="search" size="10" @input="look()" /></label>
      </div>
      <p v-else>Opening the market…</p>
      <p v-if="s.problem" id="problem" role="alert">{{ s.problem }}</p>

      <p v-if="s.story" id="latest" :class="['line', s.latest && s.latest.kind]" aria-live="polite">
        <template v-if="s.latest"><b>{{ s.latest.what }}</b> {{ s.latest.why.join(" ") }}</template>
        <template v-else>No bids yet.{{ s.question ? "" : " Press Step, or take a seat and bid yourself." }}</template>
      </p>
      <form v-if="s.question" id="question" @submit.prevent="send('bid', { amount })">
        <p id="asked">{{ s.question.text }}</p>
        <label>Your bid <input id="amount" v-model="amount" inputmode="decimal" size="6" aria-describedby="asked" @keydown.enter="$event.repeat && $event.preventDefault()" /></label>
        <button class="main">Bid</button>
        <button type="button" @click="send('bid', { amount: '0' })">Stay out</button>
      </form>
      <div v-if="s.yours" id="yours">
        <p><b>Your utility is {{ s.yours.utility }}, and your regret is {{ s.yours.regret }}.</b></p>
        <p>{{ s.yours.advice }}</p>
      </div>
      <dl v-if="s.totals" id="totals">
        <div v-for="[name, total] in s.totals" :key="name"><dt>{{ name }}</dt><dd>{{ total }}</dd></div>
      </dl>
      <details v-if="s.terms" id="terms">
        <summary>What OPT, VCG, regret and the rest mean</summary>
        <ul><li v-for="[name, meaning] in s.terms"><b>{{ name }}:</b> {{ meaning }}.</li></ul>
      </details>

      <div v-if="s.slots" id="slots">
        <div v-for="slot in s.slots" :key="slot.name" class="slot">
          <h3>{{ slot.name }}</h3>
          <small v-if="slot.more">{{ slot.more }} earlier, and</small>
          <div v-for="holder in slot.holders" :class="['holder', holder.role]">{{ holder.name }} <b>{{ holder.bid }}</b></div>
          <div v-if="!slot.holders.length" class="holder nobody">free</div>
          <div v-if="slot.quote" class="quote">quote{{ s.bundles ? " alone" : "" }} <b>{{ slot.quote }}</b></div>
        </div>
        <small v-if="s.more_slots">and {{ s.more_slots }} more slots</small>
      </div>

      <div v-if="s.figures" id="figures">
        <figure v-for="[title, png] in s.figures" :key="title">
          <figcaption>{{ title }}</figcaption>
          <img :src="'data:image/png;base64,' + png" :alt="title" />
        </figure>
      </div>

      <template v-if="s.totals">
        <h3>Payments</h3>
        <ul id="payments"><li v-for="payment in s.payments">{{ payment }}</li></ul>
        <button v-if="s.more_payments" @click="look('payments')">More payments ({{ s.more_payments }} left)</button>
        <div class="wide"><table id="agents">
          <thead><tr><th>Agent</th><th>Pays</th><th>Utility</th><th class="axis"></th><th>Regret</th></tr></thead>
          <tbody>
            <tr v-for="agent in s.agents" :key="agent.name">
              <td><b>{{ agent.name }}</b> ({{ agent.strategy }}) <small>{{ agent.story }}</small></td>
              <td>{{ agent.payment }}</td>
              <td>{{ agent.utility }}</td>
              <td class="axis">
                <span class="zero" :style="{ marginLeft: s.zero + '%' }"></span>
                <span :class="['length', agent.role, { cut: agent.cut }]" :style="{ marginLeft: agent.from + '%', width: agent.to - agent.from + '%' }"></span>
              </td>
              <td>{{ agent.regret || "–" }}</td>
            </tr>
          </tbody>
        </table></div>
        <button v-if="s.more_agents" @click="look('agents')">More agents ({{ s.more_agents }} left)</button>
        <p v-for="note in s.notes"><small>{{ note }}</small></p>
        <p><button @click="send('download')">Download as a bid log</button></p>
      </template>

      <ol v-if="s.story" id="story">
        <li v-for="line in s.story" :class="['line', line.kind]"><b>{{ line.what }}</b> {{ line.why.join(" ") }}</li>
      </ol>
      <button v-if="s.earlier" @click="look('story')">Earlier steps ({{ s.earlier }} left)</button>
    </main>

    <aside v-if="s.settings">
      <h2>Settings</h2>
      <div v-for="[name, control] in controls" :key="name" :class="['control', { pending: pending.includes(name) }]">
        <label :for="'set-' + name">{{ control.label }}</label>
        <output v-if="control.step">{{ draft[name] }}</output>
        <em v-if="pending.includes(name)">awaits Reset</em>
        <select v-if="control.options" :id="'set-' + name" v-model="draft[name]" @change="name === 'market' && preset()">
          <option v-for="option in control.options" :key="option" :value="option">{{ option }}</option>
        </select>
        <input v-else-if="control.step" :id="'set-' + name" v-model.number="draft[name]" type="range" min="0" :max="control.most" :step="control.step" />
        <input v-else :id="'set-' + name" v-model="draft[name]" :placeholder="control.placeholder" />
      </div>
      <button v-if="pending.length" class="pending" @click="restart({ settings: draft })">Apply and reset</button>
      <p v-if="s.summary"><small id="settings">In force: {{ s.summary }}.</small></p>
    </aside>
  </div>
</template>

<script>
module.exports = {
  data() {
    const roomy = innerWidth > 760;
    return { draft: null, amount: "", find: "", longer: [], playing: false, sent: 0, action: "", timer: null, roomy };
  },
  computed: {
    s() {
      return Object.freeze(JSON.parse(this.answer));
    },
    live() {
      return this.s.view !== "rounds";
    },
    halted() {
      return !this.s.status || !!this.s.closed || !!this.s.question;
    },
    busy() {
      return this.s.number !== this.sent;
    },
    controls() {
      const idle = { others: this.draft.share === 100, speculator: !this.draft.speculators, update: this.live };
      return Object.entries(this.s.controls).filter(([name]) => !idle[name]);
    },
    pending() {
      return Object.keys(this.s.settings).filter((name) => this.draft[name] !== this.s.settings[name]);
    },
  },
  watch: {
    s(now) {
      if (!this.draft) this.draft = { ...now.settings };
      const query = new URLSearchParams(now.address).toString();
      if (query !== location.search.slice(1)) history.replaceState(history.state, "", location.pathname + (query && "?" + query));
      if (this.action !== "look" && this.action !== "open") this.moveOn(now);
      if (now.closed || (now.problem && !now.question)) this.playing = false;
      if (now.log) this.save(now.log, now.status.match(/\d+/)[0]);
      this.schedule();
    },
    playing() {
      this.schedule();
    },
  },
  mounted() {
    this.send("open", { address: Object.fromEntries(new URLSearchParams(location.search)) });
  },
  beforeDestroy() {
    clearTimeout(this.timer);
  },
  methods: {
    send(action, details) {
      clearTimeout(this.timer);
      this.action = action;
      this.request({ action, ...details, narrow: innerWidth < 560, number: ++this.sent });
    },
    restart(changes) {
      this.playing = false;
      this.send("reset", changes);
    },
    show(view) {
      if (view === this.s.view) return;
      this.playing = false;
      this.send("view", { view });
    },
    look(list) {
      if (list) this.longer.push(list);
      this.send("look", { find: this.find, longer: this.longer });
    },
    preset() {
      Object.assign(this.draft, this.s.presets[this.draft.market]);
    },
    // The focus goes to the visitor's bid, and back to Step when its element is gone.
    moveOn({ question, problem }) {
      if (this.action === "reset" && !problem) Object.assign(this, { find: "", longer: [] });
      if (question && !problem) this.amount = question.value;
      this.$nextTick(() => {
        const field = question && !problem && document.getElementById("amount");
        if (field) field.focus(), field.select();
        else if (document.activeElement === document.body) document.getElementById("step").focus();
      });
    },
    // The next step is asked for only once the last has been answered, so steps never pile up.
    schedule() {
      clearTimeout(this.timer);
      if (this.playing && !this.busy && !this.s.question) {
        this.timer = setTimeout(() => this.send("step"), this.live ? 900 : 200);
      }
    },
    save(log, round) {
      const link = document.createElement("a");
      link.href = URL.createObjectURL(new Blob([log], { type: "text/csv" }));
      link.download = `round-${round}.csv`;
      link.click();
      setTimeout(() => URL.revokeObjectURL(link.href), 60000);
    },
  },
};
</script>

<style id="bumpsim">
#board { display: grid; grid-template-columns: minmax(0, 1fr) 250px; gap: 10px 28px; align-content: start; width: 100%; max-width: 1150px; margin: 0 auto; padding: 10px 16px 24px; color: #222; background: #fff; font-size: 15px; overflow-wrap: anywhere; }
#board[aria-busy="true"] { cursor: progress; }
#board header { grid-column: 1 / -1; display: flex; flex-wrap: wrap; gap: 6px 24px; align-items: center; border-bottom: 1px solid #ddd; padding-bottom: 8px; }
#board h1 { font-size: 1.4em; }
#board h2 { font-size: 1.15em; }
#board h3 { font-size: 1em; }
#board p { margin: 6px 0; }
#board small, #board dt { color: #595959; font-size: 0.85em; }
#board ul, #board ol { list-style: none; padding: 0; }
#board button, #board select, #board input:not([type="range"]) { border: 1px solid #999; border-radius: 5px; padding: 5px 12px; background: #fff; color: inherit; }
#board select { appearance: auto; -webkit-appearance: auto; padding: 5px; max-width: 100%; }
#board :focus-visible { outline: 2px solid #0072b2; outline-offset: 1px; }
#board button[aria-disabled="true"] { opacity: 0.4; }
#board button.main, #board button[aria-pressed="true"] { background: #0072b2; border-color: #0072b2; color: #fff; }
#board button.pending, #board .control.pending { background: #fdeecb; border-color: #e69f00; }
#board summary { cursor: pointer; color: #0072b2; }
#board details li, #payments li { margin-bottom: 2px; }
#board main > h3, #slots { margin-top: 12px; }
#board #caveat, #board #problem, #question, #yours { margin: 10px 0; padding: 8px 12px; border-radius: 6px; background: #fdeecb; }
#board #problem { background: #fbe0d0; }
#question, #yours { background: #dff3ec; }
#bar { display: flex; flex-wrap: wrap; gap: 8px; align-items: center; margin: 14px 0 12px; }
#status { flex: 1 0 130px; max-width: 100%; }
#amount { margin: 0 4px; }
#play { min-width: 68px; }
#seat { max-width: 100%; }
#slots { display: grid; grid-template-columns: repeat(auto-fit, minmax(104px, 1fr)); gap: 8px; }
#board .slot { display: flex; flex-direction: column; gap: 4px; padding: 6px 8px; border: 1px solid #ccc; border-radius: 6px; }
#board .holder { padding: 5px 6px; border-radius: 4px; border-left: 5px solid var(--role); background: #f1f1f1; }
#board .holder.nobody { --role: #ccc; color: #666; }
#board .quote { margin-top: auto; }
#board .advertiser { --role: #0072b2; }
#board .speculator { --role: #cc79a7; }
#board .you { --role: #009e73; }
#story { margin-top: 12px; }
#board .line { margin-bottom: 5px; padding: 4px 10px; border-left: 4px solid #999; color: #555; }
#board #latest { min-height: 3.5em; color: inherit; background: #f4f4f4; }
#board .line.accepted { border-color: #0072b2; }
#board .line.bump { border-color: #e69f00; }
#board .line.close { border-color: #222; }
#totals { display: flex; flex-wrap: wrap; gap: 4px 24px; margin: 12px 0; }
#totals dd { font-size: 1.2em; }
#agents { width: 100%; border-collapse: collapse; font-variant-numeric: tabular-nums; }
#agents th, #agents td { padding: 3px 0 3px 8px; border-bottom: 1px solid #eee; text-align: right; white-space: nowrap; }
#agents tr > :first-child { padding-left: 0; min-width: 110px; text-align: left; white-space: normal; }
#agents .axis { width: 26%; min-width: 50px; }
#agents .axis span { display: block; height: 14px; }
#agents .zero { border-left: 1px solid #222; margin-bottom: -14px; }
#agents .length { background: var(--role); }
#agents .length.cut { background: repeating-linear-gradient(120deg, var(--role) 0 6px, #fff 6px 8px); }
#board .wide, #figures figure { margin: 12px 0; overflow-x: auto; }
#figures img { width: 100%; max-width: 760px; }
#board .control { margin: 2px -6px; padding: 3px 6px; border-radius: 5px; font-size: 0.93em; }
#board .control output { margin-left: 6px; font-weight: bold; }
#board .control em { float: right; }
#board .control select, #board .control input { display: block; width: 100%; accent-color: #0072b2; }
@media (max-width: 760px) {
  #board { grid-template-columns: minmax(0, 1fr); padding: 8px 10px 24px; font-size: 14px; }
  #board button, #board select { min-height: 38px; }
  #agents small { display: block; }
  #agents .axis { width: 18%; }
}
</style>

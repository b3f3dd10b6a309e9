<template>
  <div id="board" :aria-busy="String(busy)">
    <header>
      <h1>bumpsim</h1>
      <nav>
        <button :aria-pressed="String(live)" @click="restart({ view: 'auction' })">Bid by bid</button>
        <button :aria-pressed="String(!live)" @click="restart({ view: 'rounds' })">Round by round</button>
      </nav>
    </header>

    <main>
      <ul id="primer">
        <li><b>Bumping:</b> the seller answers each bid at once, but may cancel a booking for a later, higher bid.</li>
        <li v-if="s.bundles"><b>Bundles:</b> a bid needs all its slots, as a stay does its nights, and its amount is for the whole.</li>
        <li><b>γ{{ s.gamma ? " = " + s.gamma : "" }}:</b> to bump, a bid must reach the <i>quote</i>, (1 + γ) × the cheapest {{ s.bundles ? "set of bids" : "bid" }} that it can replace.</li>
        <li><b>α{{ s.alpha ? " = " + s.alpha : "" }}:</b> a bumped bidder is paid α × its bid. A <i>speculator</i> wants no slot, only that payment.</li>
      </ul>
      <p v-if="s.caveat" id="caveat">{{ s.caveat }}</p>

      <div v-if="s.settings" id="bar">
        <h2 id="status">{{ s.status }}</h2>
        <template v-if="s.status && !s.closed">
          <button class="main" :disabled="playing || !!s.question" @click="send('step')">Step</button>
          <button :disabled="!playing && !!s.question" @click="playing = !playing">{{ playing ? "Pause" : "Play" }}</button>
          <button v-if="live" :disabled="!!s.question" @click="send('finish')">Skip ahead</button>
        </template>
        <button v-if="live && s.closed" class="main" @click="send('next')">Next round</button>
        <button :class="{ pending: pending.length }" @click="restart({ settings: draft })">Reset</button>
        <label v-if="s.seats" id="seat">
          Take a seat
          <select :value="s.seat" @change="restart({ seat: $event.target.value })">
            <option value="">just watch</option>
            <option v-for="[name, value] in s.seats" :key="name" :value="name">{{ name }} (value {{ value }})</option>
          </select>
        </label>
      </div>
      <p v-else>Opening the market…</p>
      <p v-if="s.problem" id="problem" role="alert">{{ s.problem }}</p>

      <div v-if="s.slots" id="slots">
        <div v-for="slot in s.slots" :key="slot.name" class="slot">
          <h3>{{ slot.name }}</h3>
          <div v-for="holder in slot.holders" :class="['holder', holder.role]">{{ holder.name }} <b>{{ holder.bid }}</b></div>
          <div v-if="!slot.holders.length" class="holder nobody">free</div>
          <small v-if="slot.more">and {{ slot.more }} more</small>
          <div v-if="slot.quote" class="quote">quote{{ s.bundles ? " alone" : "" }} <b>{{ slot.quote }}</b></div>
        </div>
        <small v-if="s.more_slots">and {{ s.more_slots }} more slots</small>
      </div>

      <form v-if="s.question" id="question" @submit.prevent="send('bid', { amount })">
        <p>{{ s.question.text }}</p>
        <label>Your bid <input v-model="amount" inputmode="decimal" size="8" /></label>
        <button class="main">Bid</button>
        <button type="button" @click="send('bid', { amount: '0' })">Stay out</button>
      </form>
      <div v-if="s.yours" id="yours">
        <p><b>Your utility is {{ s.yours.utility }}, and your regret is {{ s.yours.regret }}.</b></p>
        <p>{{ s.yours.advice }}</p>
      </div>

      <template v-if="s.totals">
        <dl id="totals">
          <div v-for="[name, total] in s.totals" :key="name"><dt>{{ name }}</dt><dd>{{ total }}</dd></div>
        </dl>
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
        <p v-for="note in s.notes"><small>{{ note }}</small></p>
        <p><button @click="send('download')">Download as a bid log</button></p>
      </template>

      <ol v-if="s.story" id="story" aria-live="polite">
        <li v-for="line in s.story" :class="line.kind"><b>{{ line.what }}</b> {{ line.why.join(" ") }}</li>
        <li v-if="s.earlier">And {{ s.earlier }} earlier steps.</li>
        <li v-if="!s.story.length && !s.question">No bids yet. Press Step, or take a seat and bid yourself.</li>
      </ol>

      <div v-if="s.figures" id="figures">
        <figure v-for="[title, png] in s.figures" :key="title">
          <figcaption>{{ title }}</figcaption>
          <img :src="'data:image/png;base64,' + png" :alt="title" />
        </figure>
      </div>
    </main>

    <aside v-if="s.settings">
      <h2>Settings</h2>
      <div v-for="[name, control] in controls" :key="name" :class="['control', { pending: pending.includes(name) }]">
        <label :for="'set-' + name">{{ control.label }}</label>
        <output v-if="control.step">{{ draft[name] }}</output>
        <em v-if="pending.includes(name)">awaits Reset</em>
        <select v-if="control.options" :id="'set-' + name" v-model="draft[name]">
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
    return { draft: null, amount: "", playing: false, sent: 0, timer: null };
  },
  computed: {
    s() {
      return Object.freeze(JSON.parse(this.answer));
    },
    live() {
      return this.s.view !== "rounds";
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
      if (now.question && !now.problem) this.amount = now.question.value;
      if (now.closed || (now.problem && !now.question)) this.playing = false;
      if (now.log) this.save(now.log, now.status.match(/\d+/)[0]);
      this.schedule();
    },
    playing() {
      this.schedule();
    },
  },
  mounted() {
    this.send("reset");
  },
  beforeDestroy() {
    clearTimeout(this.timer);
  },
  methods: {
    send(action, details) {
      clearTimeout(this.timer);
      this.request({ action, ...details, number: ++this.sent });
    },
    restart(changes) {
      this.playing = false;
      this.send("reset", changes);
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
#board button:disabled { opacity: 0.4; }
#board button.main, #board button[aria-pressed="true"] { background: #0072b2; border-color: #0072b2; color: #fff; }
#board button.pending, #board .control.pending { background: #fdeecb; border-color: #e69f00; }
#primer li { margin-bottom: 2px; }
#board #caveat, #board #problem, #question, #yours { margin: 10px 0; padding: 8px 12px; border-radius: 6px; background: #fdeecb; }
#board #problem { background: #fbe0d0; }
#question, #yours { background: #dff3ec; }
#bar { display: flex; flex-wrap: wrap; gap: 8px; align-items: center; margin: 14px 0 12px; }
#status { flex: 1 0 130px; max-width: 100%; }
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
#story li { margin-bottom: 5px; padding: 4px 10px; border-left: 4px solid #999; color: #555; }
#story li:first-child { color: inherit; background: #f4f4f4; }
#story .accepted { border-color: #0072b2; }
#story .bump { border-color: #e69f00; }
#story .close { border-color: #222; }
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
  #status { flex-basis: 100%; }
  #agents small { display: block; }
  #agents .axis { width: 18%; }
}
</style>

<?xml version="1.0" encoding="UTF-8"?>
<!-- Enough of Lean 4 for Quarto to highlight statements. Sphinx has a lexer of its own. -->
<language name="Lean" version="1" kateversion="5.0" section="Sources" extensions="*.lean">
  <highlighting>
    <list name="keywords">
      <item>abbrev</item><item>by</item><item>class</item><item>def</item><item>deriving</item>
      <item>do</item><item>else</item><item>end</item><item>example</item><item>fun</item>
      <item>have</item><item>if</item><item>import</item><item>in</item><item>inductive</item>
      <item>instance</item><item>lemma</item><item>let</item><item>match</item>
      <item>namespace</item><item>noncomputable</item><item>open</item><item>structure</item>
      <item>then</item><item>theorem</item><item>variable</item><item>where</item><item>with</item>
    </list>
    <list name="types">
      <item>Prop</item><item>Type</item><item>Sort</item><item>Bool</item><item>Set</item>
      <item>Finset</item><item>List</item><item>Nat</item><item>Rat</item>
      <item>ℝ</item><item>ℕ</item><item>ℤ</item><item>ℚ</item>
    </list>
    <contexts>
      <context name="Code" attribute="Normal" lineEndContext="#stay">
        <RegExpr attribute="Comment" String="--.*$"/>
        <Detect2Chars attribute="Comment" context="Comment" char="/" char1="-"/>
        <keyword attribute="Keyword" String="keywords"/>
        <keyword attribute="Type" String="types"/>
        <RegExpr attribute="String" String="&quot;[^&quot;]*&quot;"/>
        <DetectIdentifier attribute="Normal"/>
        <RegExpr attribute="Number" String="[0-9]+"/>
        <AnyChar attribute="Operator" String="∀∃→↔∧∨¬≤≥≠∈∉⊆⋃∑∏=&lt;&gt;"/>
      </context>
      <context name="Comment" attribute="Comment" lineEndContext="#stay">
        <Detect2Chars attribute="Comment" context="#pop" char="-" char1="/"/>
      </context>
    </contexts>
    <itemDatas>
      <itemData name="Normal" defStyleNum="dsNormal"/>
      <itemData name="Keyword" defStyleNum="dsKeyword"/>
      <itemData name="Type" defStyleNum="dsDataType"/>
      <itemData name="Comment" defStyleNum="dsComment"/>
      <itemData name="String" defStyleNum="dsString"/>
      <itemData name="Number" defStyleNum="dsDecVal"/>
      <itemData name="Operator" defStyleNum="dsOperator"/>
    </itemDatas>
  </highlighting>
</language>

import CertOpt.Envelope
import Mathlib.Algebra.BigOperators.Ring.Finset
import Mathlib.Algebra.Order.BigOperators.Group.Finset
import Mathlib.Data.ENat.Lattice

/-!
# The packing sum

The depth of a point is `top - f z`, where `top` is the maximum. The depths `ε₀, ε₀ / 2, …, ε` cut
the domain into layers. The packing sum counts the points that fit into each layer when they keep
its least depth over `L` apart. Counts are in `ℕ∞`, so nothing need be compact.

## Main results

* `card_le_packingSum`: points that keep their depths and `ε` apart number at most the packing sum.
* `packingSum_mul_le`: what a larger constant costs, where balls hold boundedly many such points.
-/

namespace CertOpt

variable {α ι : Type*}

/-- The points of `X` where `f` is within `ε` of `top`. -/
def nearTop (f : α → ℝ) (X : Set α) (top ε : ℝ) : Set α :=
  {z ∈ X | top - f z ≤ ε}

/-- The depth `ε₀` halved `k` times, but no less than `ε`. -/
noncomputable def level (ε₀ ε : ℝ) (k : ℕ) : ℝ :=
  max ε (ε₀ / 2 ^ k)

/-- The points whose depth is above `level (k + 1)` and at most `level k`. -/
def layer (f : α → ℝ) (X : Set α) (top ε₀ ε : ℝ) (k : ℕ) : Set α :=
  nearTop f X top (level ε₀ ε k) \ nearTop f X top (level ε₀ ε (k + 1))

variable {L ε₀ ε top q r : ℝ} {f : α → ℝ} {X E : Set α} {m C : ℕ}

lemma le_level (ε₀ ε : ℝ) (k : ℕ) : ε ≤ level ε₀ ε k :=
  le_max_left _ _

lemma level_le_two_mul (hε : 0 ≤ ε) (k : ℕ) : level ε₀ ε k ≤ 2 * level ε₀ ε (k + 1) := by
  have half : ε₀ / 2 ^ (k + 1) ≤ level ε₀ ε (k + 1) := le_max_right _ _
  rw [pow_succ, ← div_div] at half
  exact max_le (by linarith [le_level ε₀ ε (k + 1)]) (by linarith)

lemma mem_nearTop_or_layer {z : α} (hz : z ∈ nearTop f X top ε₀) (hm : ε₀ ≤ 2 ^ m * ε) :
    z ∈ nearTop f X top ε ∨ ∃ k < m, z ∈ layer f X top ε₀ ε k := by
  have descend (n : ℕ) :
      z ∈ nearTop f X top (level ε₀ ε n) ∨ ∃ k < n, z ∈ layer f X top ε₀ ε k := by
    induction n with
    | zero => exact .inl ⟨hz.1, le_max_of_le_right (by simpa using hz.2)⟩
    | succ n ih =>
      rcases ih with near | ⟨k, hk, mem⟩
      · exact (em _).imp_right fun deep => ⟨n, n.lt_succ_self, near, deep⟩
      · exact .inr ⟨k, by omega, mem⟩
  have last : level ε₀ ε m = ε := max_eq_left ((div_le_iff₀' (by positivity)).mpr hm)
  simpa only [last] using descend m

variable [PseudoMetricSpace α]

/-- The points of `s` are more than `r` apart. -/
def Apart (r : ℝ) (s : Finset α) : Prop :=
  ∀ a ∈ s, ∀ b ∈ s, a ≠ b → r < dist a b

/-- The largest number of points of `E` that are more than `r` apart. -/
noncomputable def packing (E : Set α) (r : ℝ) : ℕ∞ :=
  ⨆ (s : Finset α) (_ : ↑s ⊆ E ∧ Apart r s), s.card

/-- The sum that the papers call `S_C`, over `m` layers. -/
noncomputable def packingSum (L : ℝ) (f : α → ℝ) (X : Set α) (top ε₀ ε : ℝ) (m : ℕ) : ℕ∞ :=
  packing (nearTop f X top ε) (ε / L) +
    ∑ k ∈ Finset.range m, packing (layer f X top ε₀ ε k) (level ε₀ ε (k + 1) / L)

/-- A ball of radius `q * r` never holds more than `C` points that are more than `r` apart. -/
def CrowdLE (α : Type*) [PseudoMetricSpace α] (q : ℝ) (C : ℕ) : Prop :=
  ∀ r > 0, ∀ (c : α) (s : Finset α), (∀ a ∈ s, dist a c ≤ q * r) → Apart r s → s.card ≤ C

lemma Apart.card_le {s : Finset α} (h : Apart r s) (hs : ↑s ⊆ E) : s.card ≤ packing E r :=
  le_iSup₂_of_le s ⟨hs, h⟩ le_rfl

lemma packing_le {n : ℕ∞} (h : ∀ s : Finset α, ↑s ⊆ E → Apart r s → s.card ≤ n) : packing E r ≤ n :=
  iSup₂_le fun s hs => h s hs.1 hs.2

lemma card_le_packing {s : Finset ι} {x : ι → α} (hr : 0 ≤ r) (hx : ∀ i ∈ s, x i ∈ E)
    (apart : ∀ i ∈ s, ∀ j ∈ s, i ≠ j → r < dist (x i) (x j)) : s.card ≤ packing E r := by
  classical
  have distinct : Set.InjOn x s := fun i hi j hj same => by
    by_contra ne
    exact (apart i hi j hj ne).not_ge (by rwa [same, dist_self])
  rw [← Finset.card_image_of_injOn distinct]
  exact Apart.card_le (by unfold Apart; grind) (by grind)

/-- The count behind both upper bounds: the points in each layer are a packing of it. -/
lemma card_le_packingSum {s : Finset ι} {x : ι → α} (hL : 0 < L) (hε : 0 ≤ ε)
    (hm : ε₀ ≤ 2 ^ m * ε) (hx : ∀ i ∈ s, x i ∈ nearTop f X top ε₀)
    (apart : ∀ i ∈ s, ∀ j ∈ s, i ≠ j → ε < L * dist (x i) (x j) ∧
      min (top - f (x i)) (top - f (x j)) ≤ L * dist (x i) (x j)) :
    s.card ≤ packingSum L f X top ε₀ ε m := by
  classical
  have split : s ⊆ {i ∈ s | x i ∈ nearTop f X top ε} ∪
      (Finset.range m).biUnion fun k => {i ∈ s | x i ∈ layer f X top ε₀ ε k} := fun i hi => by
    simpa [hi] using mem_nearTop_or_layer (hx i hi) hm
  have count := (Finset.card_le_card split).trans
    ((Finset.card_union_le _ _).trans (add_le_add le_rfl Finset.card_biUnion_le))
  refine (Nat.cast_le.mpr count).trans ?_
  rw [Nat.cast_add, Nat.cast_sum]
  refine add_le_add ?_ (Finset.sum_le_sum fun k _ => ?_)
  · refine card_le_packing (x := x) (by positivity) (by simp) fun i hi j hj ne => ?_
    rw [Finset.mem_filter] at hi hj
    exact (div_lt_iff₀' hL).mpr (apart i hi.1 j hj.1 ne).1
  · have deep {z : α} (hz : z ∈ layer f X top ε₀ ε k) : level ε₀ ε (k + 1) < top - f z :=
      lt_of_not_ge fun near => hz.2 ⟨hz.1.1, near⟩
    refine card_le_packing (x := x) (div_nonneg (hε.trans (le_level _ _ _)) hL.le) (by simp)
      fun i hi j hj ne => ?_
    rw [Finset.mem_filter] at hi hj
    exact (div_lt_iff₀' hL).mpr
      ((lt_min (deep hi.2) (deep hj.2)).trans_le (apart i hi.1 j hj.1 ne).2)

lemma CrowdLE.card_le (h : CrowdLE α q C) (hr : 0 < r) {s centres : Finset α} (apart : Apart r s)
    (near : ∀ a ∈ s, ∃ c ∈ centres, dist a c ≤ q * r) : s.card ≤ centres.card * C := by
  classical
  have split : s ⊆ centres.biUnion fun c => {a ∈ s | dist a c ≤ q * r} := fun a ha => by
    simpa [ha] using near a ha
  refine (Finset.card_le_card split).trans (Finset.card_biUnion_le_card_mul _ _ _ fun c _ => ?_)
  exact h r hr c _ (by simp) (by unfold Apart at *; grind)

/-- Keeping each point that is far from those kept so far leaves none far from all. -/
lemma exists_apart_net (hr : 0 ≤ r) (s : Finset α) :
    ∃ net ⊆ s, Apart r net ∧ ∀ a ∈ s, ∃ c ∈ net, dist a c ≤ r := by
  classical
  induction s using Finset.induction with
  | empty => exact ⟨∅, by simp [Apart]⟩
  | insert a s _ ih =>
    obtain ⟨net, subset, apart, near⟩ := ih
    by_cases covered : ∃ c ∈ net, dist a c ≤ r
    · exact ⟨net, subset.trans (Finset.subset_insert _ _), apart, by grind⟩
    · refine ⟨insert a net, Finset.insert_subset_insert _ subset, ?_, by grind [dist_self]⟩
      unfold Apart at *
      grind [dist_comm]

lemma CrowdLE.packing_le_mul (h : CrowdLE α q C) (hq : 0 < q) (hr : 0 < r) (E : Set α) :
    packing E (r / q) ≤ packing E r * C := by
  refine packing_le fun s hs apart => ?_
  obtain ⟨net, subset, far, near⟩ := exists_apart_net hr.le s
  have count := h.card_le (div_pos hr hq) apart (centres := net) (by rwa [mul_div_cancel₀ _ hq.ne'])
  refine (Nat.cast_le.mpr count).trans ?_
  rw [Nat.cast_mul]
  exact mul_le_mul' (far.card_le ((Finset.coe_subset.mpr subset).trans hs)) le_rfl

lemma CrowdLE.packingSum_mul_le (h : CrowdLE α q C) (hq : 0 < q) (hL : 0 < L) (hε : 0 < ε) :
    packingSum (L * q) f X top ε₀ ε m ≤ packingSum L f X top ε₀ ε m * C := by
  simp only [packingSum, add_mul, Finset.sum_mul, ← div_div]
  exact add_le_add (h.packing_le_mul hq (div_pos hε hL) _) (Finset.sum_le_sum fun k _ =>
    h.packing_le_mul hq (div_pos (hε.trans_le (le_level _ _ _)) hL) _)

lemma packingSum_mono {L' : ℝ} (hL : 0 < L) (hle : L ≤ L') (hε : 0 ≤ ε) :
    packingSum L f X top ε₀ ε m ≤ packingSum L' f X top ε₀ ε m := by
  have step (E : Set α) {r : ℝ} (hr : 0 ≤ r) : packing E (r / L) ≤ packing E (r / L') :=
    packing_le fun s hs apart => Apart.card_le
      (fun a ha b hb ne => (div_le_div_of_nonneg_left hr hL hle).trans_lt (apart a ha b hb ne)) hs
  exact add_le_add (step _ hε) (Finset.sum_le_sum fun k _ => step _ (hε.trans (le_level _ _ _)))

/-- If `ε` is less than `L` times the diameter, the packing sum is at least 2. -/
lemma two_le_packingSum {p a b : α} (hL : 0 < L) (hε : 0 ≤ ε) (hm : ε₀ ≤ 2 ^ m * ε)
    (hdepth : ∀ z ∈ X, f p - f z ≤ ε₀) (hp : p ∈ X) (hf : SlopeLEAround L f X p)
    (ha : a ∈ X) (hb : b ∈ X) (far : ε < L * dist a b) : 2 ≤ packingSum L f X (f p) ε₀ ε m := by
  have pair {u v : α} (hu : u ∈ X) (hv : v ∈ X) (far : ε < L * dist u v)
      (near : f p - f u ≤ ε) : 2 ≤ packingSum L f X (f p) ε₀ ε m := by
    refine card_le_packingSum (s := .univ) (x := fun i : Bool => if i then u else v) hL hε hm
      (fun | true, _ => ⟨hu, hdepth u hu⟩ | false, _ => ⟨hv, hdepth v hv⟩) ?_
    grind [dist_comm]
  by_cases near : f p - f a ≤ ε
  · exact pair ha hb far near
  · exact pair hp ha (by linarith [hf a ha]) (by linarith)

end CertOpt

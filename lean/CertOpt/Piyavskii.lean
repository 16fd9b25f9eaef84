import CertOpt.Packing
import CertOpt.Separation

/-!
# Piyavskii-Shubert certifies within the packing sum

Theorem 3.6 of Bouttier, Cesari, Ducoffe and Gerchinovitz, *Regret analysis of the Piyavskii-Shubert
algorithm for global Lipschitz optimization* (2022), in any metric space.

## Main results

* `piyavskii_gap_le`: after as many evaluations as the packing sum, the gap is true and at most `ε`.
-/

namespace CertOpt

variable {α : Type*} [PseudoMetricSpace α]
variable {L ε₀ ε : ℝ} {f : α → ℝ} {X : Set α} {x : ℕ → α} {p : α} {k n m : ℕ}

lemma mem_of_isPiyavskiiStep (hx : x 0 ∈ X) (hstep : ∀ k ≤ n, IsPiyavskiiStep L f X x k) :
    ∀ i ≤ n + 1, x i ∈ X
  | 0, _ => hx
  | i + 1, hi => (hstep i (by omega)).1

/-- Later envelopes are lower and later best values higher, so the gap never grows. -/
lemma gapAfter_le_gapAfter (hk : IsPiyavskiiStep L f X x k) (hn : IsPiyavskiiStep L f X x n)
    (hkn : k ≤ n) : gapAfter L f X x n ≤ gapAfter L f X x k := by
  have lower : envelopeAfter L f x n (x (n + 1)) ≤ envelopeAfter L f x k (x (n + 1)) :=
    le_envelope fun i => envelope_le_cone L (fun i : Fin (n + 1) => x i) _ _ ⟨i, by omega⟩
  obtain ⟨i, hi⟩ := exists_best_eq fun i : Fin (k + 1) => f (x i)
  have higher := le_best (fun i : Fin (n + 1) => f (x i)) ⟨i, by omega⟩
  rw [hk.gapAfter_eq, hn.gapAfter_eq]
  linarith [isMaxOn_iff.mp hk.2 _ hn.1]

lemma IsPiyavskiiStep.le_envelopeAfter (h : IsPiyavskiiStep L f X x n) (hp : p ∈ X)
    (hf : SlopeLEAround L f X p) (hx : ∀ i ≤ n, x i ∈ X) :
    f p ≤ envelopeAfter L f x n (x (n + 1)) :=
  le_trans (le_envelope fun i => by linarith [hf _ (hx i (by omega))]) (isMaxOn_iff.mp h.2 p hp)

/-- While the gap is above `ε`, the points so far and the next one fit into the packing sum. -/
lemma add_two_le_packingSum (hL : 0 < L) (hε : 0 ≤ ε) (hm : ε₀ ≤ 2 ^ m * ε)
    (hdepth : ∀ z ∈ X, f p - f z ≤ ε₀) (hp : p ∈ X) (hf : SlopeLEAround L f X p) (hx : x 0 ∈ X)
    (hstep : ∀ k ≤ n, IsPiyavskiiStep L f X x k) (hgap : ε < gapAfter L f X x n) :
    (n + 2 : ℕ) ≤ packingSum L f X (f p) ε₀ ε m := by
  have mem := mem_of_isPiyavskiiStep hx hstep
  have apart {i j : ℕ} (hij : i < j) (hj : j < n + 2) :
      ε < L * dist (x j) (x i) ∧ f p - f (x i) ≤ L * dist (x j) (x i) := by
    obtain ⟨k, rfl⟩ := Nat.exists_eq_add_one.mpr (Nat.zero_lt_of_lt hij)
    have step := hstep k (by omega)
    have earlier := gapAfter_le_gapAfter step (hstep n le_rfl) (by omega)
    have above := step.le_envelopeAfter hp hf fun i hi => mem i (by omega)
    have cone : envelopeAfter L f x k (x (k + 1)) ≤ f (x i) + L * dist (x (k + 1)) (x i) :=
      envelope_le_cone L (fun i : Fin (k + 1) => x i) _ _ ⟨i, hij⟩
    exact ⟨by linarith [step.gapAfter_le ⟨i, hij⟩], by linarith⟩
  rw [← Finset.card_range (n + 2)]
  refine card_le_packingSum (x := x) hL hε hm (fun i hi => ?_) fun i hi j hj ne => ?_
  · have inside := mem i (by grind)
    exact ⟨inside, hdepth _ inside⟩
  · rw [Finset.mem_range] at hi hj
    rcases ne.lt_or_gt with order | order
    · rw [dist_comm]
      exact (apart order hj).imp_right min_le_of_left_le
    · exact (apart order hi).imp_right min_le_of_right_le

/-- Once the evaluations `x 0, …, x n` are as many as the packing sum, the method certifies `ε`. -/
theorem piyavskii_gap_le (hL : 0 < L) (hε : 0 ≤ ε) (hm : ε₀ ≤ 2 ^ m * ε)
    (hdepth : ∀ z ∈ X, f p - f z ≤ ε₀) (hp : p ∈ X) (hf : SlopeLEAround L f X p) (hx : x 0 ∈ X)
    (hstep : ∀ k ≤ n, IsPiyavskiiStep L f X x k)
    (hn : packingSum L f X (f p) ε₀ ε m ≤ (n + 1 : ℕ)) :
    f p - best (fun i : Fin (n + 1) => f (x i)) ≤ gapAfter L f X x n ∧ gapAfter L f X x n ≤ ε := by
  constructor
  · rw [(hstep n le_rfl).gapAfter_eq]
    linarith [(hstep n le_rfl).le_envelopeAfter hp hf
      fun i hi => mem_of_isPiyavskiiStep hx hstep i (by omega)]
  · by_contra! hgap
    have count := (add_two_le_packingSum hL hε hm hdepth hp hf hx hstep hgap).trans hn
    exact absurd (Nat.cast_le.mp count) (by omega)

lemma Tent.depth_le (z : ℝ) (hz : z ∈ Tent.X) : Tent.f 0 - Tent.f z ≤ 1 := by
  simpa [Tent.f] using abs_le.mpr hz

/-- No two points of `[-1, 1]` are more than 2 apart, so one evaluation certifies `ε = 2`. -/
example : gapAfter 1 Tent.f Tent.X Tent.run 0 ≤ 2 := by
  refine (piyavskii_gap_le (m := 0) one_pos zero_le_two (by norm_num) Tent.depth_le Tent.zero_mem
    (Tent.slopeLE.around Tent.zero_mem) (Tent.x_mem false)
    (fun k hk => Nat.le_zero.mp hk ▸ Tent.step) ?_).2
  rw [packingSum, Finset.sum_range_zero, add_zero]
  refine packing_le fun s hs apart => Nat.cast_le.mpr (Finset.card_le_one.mpr fun a ha b hb => ?_)
  by_contra ne
  refine (apart a ha b hb ne).not_ge (abs_sub_le_iff.mpr ⟨?_, ?_⟩)
  · linarith [(hs ha).1.2, (hs hb).1.1]
  · linarith [(hs ha).1.1, (hs hb).1.2]

end CertOpt

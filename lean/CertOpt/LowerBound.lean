import CertOpt.Packing
import CertOpt.Tent

/-!
# No certified method beats the packing sum by much

A method sees only values. If a nearly optimal point is far from all that it has evaluated or
recommends, a bump there changes none of those values, and makes the certificate false. The bump
uses the slope `L - L₀` that `f` leaves spare.

## Main results

* `packingSum_le_of_certified`: the lower bound on the number of evaluations, in a metric space.
-/

namespace CertOpt

variable {α : Type*}

/-- A deterministic method. Each choice depends on the values so far, the latest first. -/
structure Method (α : Type*) where
  query : List ℝ → α
  answer : List ℝ → α
  gap : List ℝ → ℝ

/-- The first `n` values that the method sees on `f`. -/
def Method.values (A : Method α) (f : α → ℝ) : ℕ → List ℝ
  | 0 => []
  | n + 1 => f (A.query (A.values f n)) :: A.values f n

variable {A : Method α} {f g : α → ℝ} {n m C : ℕ}

lemma Method.values_congr
    (same : ∀ i < n, g (A.query (A.values f i)) = f (A.query (A.values f i))) :
    A.values g n = A.values f n := by
  induction n with
  | zero => rfl
  | succ n ih => rw [values, values, ih fun i hi => same i (by omega), same n (by omega)]

variable [PseudoMetricSpace α] {L L₀ ε₀ ε r : ℝ} {X : Set α} {p : α}

/-- After `n` evaluations of any `L`-Lipschitz function, the gap that the method reports is true. -/
def Method.Certifies (A : Method α) (L : ℝ) (X : Set α) (n : ℕ) : Prop :=
  ∀ g, SlopeLE L g X → A.answer (A.values g n) ∈ X ∧
    ∀ z ∈ X, g z - g (A.answer (A.values g n)) ≤ A.gap (A.values g n)

lemma SlopeLE.add_bump (hf : SlopeLE L₀ f X) (hL : L₀ ≤ L) (c : α) (ρ : ℝ) :
    SlopeLE L (fun z => f z + (L - L₀) * max (ρ - dist z c) 0) X := by
  intro a ha b hb
  have bump : |max (ρ - dist a c) 0 - max (ρ - dist b c) 0| ≤ dist a b := by
    refine (abs_max_sub_max_le_abs _ _ _).trans ?_
    rw [sub_sub_sub_cancel_left, dist_comm a b]
    exact abs_dist_sub_le b a c
  have slope := abs_le.mp (hf a ha b hb)
  rw [abs_le] at bump ⊢
  constructor <;> nlinarith

/-- The evaluated points and the answer come near every nearly optimal point. -/
lemma Method.Certifies.exists_net (hA : A.Certifies L X n) (hL : L₀ < L) (hf : SlopeLE L₀ f X)
    (hmax : IsMaxOn f X p) (hgap : A.gap (A.values f n) ≤ ε) :
    ∃ net : Finset α, net.card ≤ n + 1 ∧
      ∀ z ∈ X, ∃ c ∈ net, (L - L₀) * dist z c ≤ f p - f z + ε := by
  classical
  let net :=
    insert (A.answer (A.values f n)) ((Finset.range n).image fun i => A.query (A.values f i))
  refine ⟨net, (Finset.card_insert_le _ _).trans
    (Nat.succ_le_succ (Finset.card_image_le.trans (by simp))), fun z hz => ?_⟩
  obtain ⟨c, mem, nearest⟩ := net.exists_min_image (dist z) (Finset.insert_nonempty _ _)
  let g a := f a + (L - L₀) * max (dist z c - dist a z) 0
  have hidden (a : α) (ha : a ∈ net) : g a = f a := by
    simp [g, dist_comm a z, nearest a ha]
  have same : A.values g n = A.values f n := Method.values_congr fun i hi =>
    hidden _ (Finset.mem_insert_of_mem (Finset.mem_image_of_mem _ (Finset.mem_range.mpr hi)))
  obtain ⟨inside, true_gap⟩ := hA g (hf.add_bump hL.le z (dist z c))
  rw [same] at inside true_gap
  have peak : g z = f z + (L - L₀) * dist z c := by simp [g]
  exact ⟨c, mem, by
    linarith [true_gap z hz, hidden _ (Finset.mem_insert_self _ _), isMaxOn_iff.mp hmax _ inside]⟩

/-- If a method certifies `ε` on `f` with `n` evaluations, each of the packing sum's `m + 1` terms
is at most `(n + 1) * C`. -/
theorem packingSum_le_of_certified (hA : A.Certifies L X n) (hL₀ : 0 ≤ L₀) (hL : L₀ < L)
    (hε : 0 < ε) (hf : SlopeLE L₀ f X) (hmax : IsMaxOn f X p) (hgap : A.gap (A.values f n) ≤ ε)
    (hC : CrowdLE α (3 * L / (L - L₀)) C) :
    packingSum L f X (f p) ε₀ ε m ≤ ((m + 1) * ((n + 1) * C) : ℕ) := by
  obtain ⟨net, size, near⟩ := hA.exists_net hL hf hmax hgap
  have pos := hL₀.trans_lt hL
  have spare := sub_pos.mpr hL
  have term {E : Set α} {r : ℝ} (hr : ε ≤ r) (hE : E ⊆ nearTop f X (f p) (2 * r)) :
      packing E (r / L) ≤ ((n + 1) * C : ℕ) := by
    refine packing_le fun s hs apart => Nat.cast_le.mpr ?_
    refine (hC.card_le (div_pos (hε.trans_le hr) pos) apart fun a ha => ?_).trans
      (Nat.mul_le_mul_right C size)
    obtain ⟨inside, depth⟩ := hE (hs ha)
    obtain ⟨c, mem, close⟩ := near a inside
    rw [show 3 * L / (L - L₀) * (r / L) = 3 * r / (L - L₀) by field_simp]
    exact ⟨c, mem, (le_div_iff₀' spare).mpr (by linarith)⟩
  refine (add_le_add (term le_rfl fun z hz => ⟨hz.1, by linarith [hz.2]⟩)
    (Finset.sum_le_sum fun k _ => term (le_level _ _ _) fun z hz =>
      ⟨hz.1.1, hz.1.2.trans (level_le_two_mul hε.le k)⟩)).trans_eq ?_
  rw [Finset.sum_const, Finset.card_range, nsmul_eq_mul]
  push_cast
  ring

/-- Evaluate the middle of `[-1, 1]`, and report the gap that the constant 2 leaves. -/
def Tent.method : Method ℝ :=
  ⟨fun _ => 0, fun _ => 0, fun _ => 2⟩

lemma Tent.certifies : Tent.method.Certifies 2 Tent.X 1 := by
  refine fun g hg => ⟨Tent.zero_mem, fun z hz => ?_⟩
  have slope := (abs_le.mp (hg z hz 0 Tent.zero_mem)).2
  rw [Real.dist_eq, sub_zero] at slope
  exact slope.trans (show _ ≤ (2 : ℝ) by linarith [abs_le.mpr hz])

end CertOpt

import CertOpt.Partition

/-!
# Certificates under constraints

The optimum is over the points of `X` where every `g j` is at most 0. The constraint `g j` has the
constant `K j` and is evaluated exactly. All constants hold on the whole of `X`.

## Main results

* `pos_of_mem_ball`: an infeasible evaluation rules out an open ball.
* `gap_of_cover_feasible`: cells that are bounded or ruled out bound `f` on the feasible set.
* `feasible_eq_empty`: if all cells are ruled out, no point is feasible.
-/

namespace CertOpt

variable {α ι κ γ : Type*}

/-- The points of `X` that meet every constraint. -/
def feasible (g : γ → α → ℝ) (X : Set α) : Set α :=
  {z ∈ X | ∀ j, g j z ≤ 0}

variable [PseudoMetricSpace α] {X : Set α}

/-- The part of `cell` in `X` is too near a point that breaks a constraint to meet it. -/
def CellInfeasible (K : γ → ℝ) (g : γ → α → ℝ) (x : ι → α) (X cell : Set α) : Prop :=
  ∃ i j, ∀ z ∈ cell ∩ X, K j * dist z (x i) < g j (x i)

lemma SlopeLE.pos_of_lt {K : ℝ} {g : α → ℝ} (hg : SlopeLE K g X) {x z : α} (hx : x ∈ X)
    (hz : z ∈ X) (near : K * dist z x < g x) : 0 < g z := by
  linarith [(abs_le.mp (hg z hz x hx)).1]

/-- The constraint fails throughout the open ball of radius `g x / K` at `x`. -/
theorem pos_of_mem_ball {K : ℝ} {g : α → ℝ} (hK : 0 < K) (hg : SlopeLE K g X) {x : α}
    (hx : x ∈ X) : ∀ z ∈ Metric.ball x (g x / K) ∩ X, 0 < g z :=
  fun _ hz => hg.pos_of_lt hx hz.2 ((lt_div_iff₀' hK).mp hz.1)

variable {L B : ℝ} {K : γ → ℝ} {f : α → ℝ} {g : γ → α → ℝ} {x : ι → α} {y e : ι → ℝ} {z : α}

lemma CellInfeasible.notMem {cell : Set α} (h : CellInfeasible K g x X cell)
    (hg : ∀ j, SlopeLE (K j) (g j) X) (hx : ∀ i, x i ∈ X) (hz : z ∈ feasible g X) : z ∉ cell := by
  obtain ⟨i, j, near⟩ := h
  exact fun mem => (hz.2 j).not_gt ((hg j).pos_of_lt (hx i) hz.1 (near z ⟨mem, hz.1⟩))

lemma CellLE.le {cell : Set α} (h : CellLE L x (fun i => y i + e i) X cell B) (hL : 0 ≤ L)
    (hf : SlopeLE L f X) (hx : ∀ i, x i ∈ X) (hy : ∀ i, |f (x i) - y i| ≤ e i)
    (hz : z ∈ cell ∩ X) : f z ≤ B := by
  rcases h with empty | ⟨i, r, near, low⟩
  · exact absurd hz (Set.eq_empty_iff_forall_notMem.mp empty z)
  · have slope := hf.around hz.2 (x i) (hx i)
    linarith [mul_le_mul_of_nonneg_left (near z hz) hL, (abs_le.mp (hy i)).2]

variable {cell : κ → Set α}

/-- The certificate over the feasible set. An infeasible evaluation still gives its cone. -/
theorem gap_of_cover_feasible (hL : 0 ≤ L) (hf : SlopeLE L f X) (hg : ∀ j, SlopeLE (K j) (g j) X)
    (hx : ∀ i, x i ∈ X) (hy : ∀ i, |f (x i) - y i| ≤ e i) (hcover : X ⊆ ⋃ c, cell c)
    (hcell : ∀ c, CellLE L x (fun i => y i + e i) X (cell c) B ∨ CellInfeasible K g x X (cell c))
    (b : ι) : ∀ z ∈ feasible g X, f z ≤ B ∧ f z - f (x b) ≤ B - (y b - e b) := by
  intro z hz
  obtain ⟨c, mem⟩ := Set.mem_iUnion.mp (hcover hz.1)
  have bounded := (hcell c).resolve_right fun out => out.notMem hg hx hz mem
  have bound := bounded.le hL hf hx hy ⟨mem, hz.1⟩
  exact ⟨bound, by linarith [(abs_le.mp (hy b)).1]⟩

/-- If cells that are ruled out cover the domain, no point is feasible. -/
theorem feasible_eq_empty (hg : ∀ j, SlopeLE (K j) (g j) X) (hx : ∀ i, x i ∈ X)
    (hcover : X ⊆ ⋃ c, cell c) (hcell : ∀ c, CellInfeasible K g x X (cell c)) :
    feasible g X = ∅ := by
  refine Set.eq_empty_iff_forall_notMem.mpr fun z hz => ?_
  obtain ⟨c, mem⟩ := Set.mem_iUnion.mp (hcover hz.1)
  exact (hcell c).notMem hg hx hz mem

lemma slopeLE_add_const (c : ℝ) (X : Set ℝ) : SlopeLE 1 (· + c) X :=
  fun a _ b _ => by simp [Real.dist_eq]

example := pos_of_mem_ball one_pos (slopeLE_add_const 0 Tent.X) (Tent.x_mem true)

/-- Under `z + 1 / 2 ≤ 0`, a cone settles the tent's left half and the constraint its right half. -/
example :=
  gap_of_cover_feasible (K := fun _ : Unit => 1) zero_le_one Tent.slopeLE
    (fun _ => slopeLE_add_const (1 / 2) _) Tent.x_mem Tent.abs_sub_le Tent.cover
    (fun
      | false => .inl (Tent.cellLE false)
      | true => .inr ⟨true, (), fun z hz => by
        have near : dist z (Tent.x true) ≤ 1 := hz.1
        linarith [show Tent.x true = 1 from rfl]⟩)
    false

example : feasible (fun (_ : Unit) z => z + 3) Tent.X = ∅ :=
  feasible_eq_empty (K := fun _ => 1) (fun _ => slopeLE_add_const 3 _) Tent.x_mem Tent.cover
    fun c => ⟨c, (), fun z hz => by
      have near : dist z (Tent.x c) ≤ 1 := hz.1
      linarith [(Tent.x_mem c).1]⟩

end CertOpt
